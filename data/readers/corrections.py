"""Reading the corrections file: symbol, date, action, value and reason."""

import hashlib
import re
from pathlib import Path
from typing import cast, get_args

import numpy as np

from varflow.data.config.sources import ReadOptions
from varflow.data.market.bars import NO_DATE
from varflow.data.market.corrections import Action, Correction
from varflow.data.readers.tabular.dates import parse_stamp
from varflow.data.readers.tabular.formats import read_grid
from varflow.data.readers.tabular.grid import read_bytes
from varflow.data.readers.tabular.numbers import decimal_evidence, parse_number
from varflow.data.readers.tabular.table import table_in
from varflow.riskmodels.core.errors import InputError, unknown

_COLUMNS = ("symbol", "date", "action", "value", "reason")
_SYNONYMS = {"price": "set", "set price": "set", "set_price": "set"}
_SYNONYMS |= dict.fromkeys(("spin-off", "spin off", "spinoff"), "spin_off")
_SPAN = re.compile(r"\s*\.\.\s*|\s+to\s+|(?<=\d{4}-\d\d-\d\d)/")
_RATIO = re.compile(r"(?i)\s*(?::|/|-?for-?)\s*")
_SHARES = r"(?P<ratio>[\d.]+(?:[:/][\d.]+)?)"
_SPIN_OFFS = (
    re.compile(rf"(?P<symbol>.*?[^\d.].*?|\d{{4,}})[ :]+{_SHARES}"),
    re.compile(rf"{_SHARES} +(?P<symbol>.+)"),
)


def read_corrections(path: Path) -> tuple[list[Correction], str]:
    """The corrections, and the file's SHA-256. Raises InputError for any row that is unclear."""
    content, options = read_bytes(path), ReadOptions()
    table = table_in(read_grid(content, str(path), options), options, _COLUMNS)
    columns = {name: table.require([name]) for name in _COLUMNS[:3]}
    columns |= {name: at for name in _COLUMNS[3:] if (at := table.find([name])) is not None}
    rows = [
        {name: table.cell(columns[name], record) if name in columns else "" for name in _COLUMNS}
        for record in range(len(table))
    ]
    corrections: dict[tuple[object, ...], Correction] = {}
    for record, row in enumerate(rows):
        try:
            each = _correction(row, table.where(record))
        except InputError as error:
            raise InputError(f"{table.where(record)}: {error}") from None
        key = (each.symbol, str(each.first), str(each.last), each.action, each.finding, each.other)
        if (first := corrections.setdefault(key, each)) is not each:
            raise InputError(f"{each.where}: it repeats the correction at {first.where}")
    return list(corrections.values()), hashlib.sha256(content).hexdigest()


def _correction(row: dict[str, str], where: str) -> Correction:
    action = _SYNONYMS.get(row["action"].casefold(), row["action"].casefold())
    if action not in get_args(Action):
        raise InputError(unknown("action", row["action"], get_args(Action)))
    if not row["symbol"]:
        raise InputError("it has no symbol")
    ends, value = _SPAN.split(row["date"], maxsplit=1), row["value"]
    if action == "drop" and value:
        ends.append(value)
    if len(ends) > (2 if action in ("drop", "accept", "scale") else 1):
        raise InputError(f"`{action}` cannot take these dates: {', '.join(ends)}")
    first = last = NO_DATE
    if action == "scale":  # either end may be open, and one date is the first
        first, last, *_ = (_day(end) if end else NO_DATE for end in (*ends, ""))
    elif ends != [""] or action != "accept":
        first, last = _day(ends[0]), _day(ends[-1])
    if last < first:
        raise InputError(f"the span ends on {last}, before it starts")
    number = np.nan
    other = ""
    if action == "set":
        number = _number(value)
    elif action == "split":
        if (number := _ratio(value)) in (0, 1):
            raise InputError(f"{value!r} is no split; write the new shares for each old one")
    elif action == "scale":
        if (number := _ratio(value)) in (0, 1):
            raise InputError(f"{value!r} is no factor; write 100 to turn pounds into pence")
    elif action == "rename":
        if (other := value) in ("", row["symbol"]):
            raise InputError("`rename` needs the new symbol as its value")
    elif action == "spin_off":
        other, number = _spun_off(value, row["symbol"])
    finding = value.casefold().replace(" ", "_") if action == "accept" else ""
    return Correction(
        where,
        row["symbol"],
        first,
        last,
        cast(Action, action),
        row["reason"],
        number,
        finding,
        other,
    )


def _ratio(text: str) -> float:
    """Return a number, or a ratio such as 3:2; 0 if either part is not positive."""
    new, old, *_ = [*map(_number, _RATIO.split(text, maxsplit=1)), 1.0]
    return new / old if min(new, old) > 0 else 0.0


def _spun_off(text: str, parent: str) -> tuple[str, float]:
    """Return the new company's symbol and its shares for each of the parent's, by default 1."""
    found = next(filter(None, (each.fullmatch(text) for each in _SPIN_OFFS)), None)
    symbol, ratio = (found["symbol"], _ratio(found["ratio"])) if found else (text, 1.0)
    if symbol in ("", parent) or not ratio or re.fullmatch(r"\d*[.:/]\d+|\d{1,2}%?", symbol):
        raise InputError(
            f"{text!r} is no spin-off; write the new company's symbol, then its shares for each "
            "old one, as in 'KIDD 0.25'"
        )
    return symbol, ratio


def _day(text: str) -> np.datetime64:
    stamp = parse_stamp(text)
    days = {day for order in stamp.orders if (day := stamp.read(order))} if stamp else set()
    if len(days) != 1:
        cause = "can be read in several ways" if days else "is not a date"
        raise InputError(f"{text!r} {cause}; write it as 2024-06-28")
    return np.datetime64(days.pop(), "D")


def _number(text: str) -> float:
    decimal = decimal_evidence([text])
    if decimal is None and "," in text:
        raise InputError(f"the comma in {text!r} could be a decimal or a thousands mark; use a dot")
    if (number := parse_number(text, decimal or ".", percent=False)) is None or np.isinf(number):
        raise InputError(f"the value {text!r} is not a number")
    return number
