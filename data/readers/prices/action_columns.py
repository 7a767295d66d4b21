"""The columns in which vendors state corporate actions."""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from varflow.data.market.bars import NO_DATE, Problem
from varflow.data.readers.prices.vocabulary import field_of, normalised, without_unit
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError

_PERCENT_CHANGE = "pctchg|涨跌幅|日增长率|" + normalised("등락률")
_PATTERNS = {
    "return": r"(dly)?retx?|totalreturn|" + _PERCENT_CHANGE,
    "previous_close": r"(pre|prev|previous|prior|prvs)(day)?(close|closing|clsg)(price|pric)?"
    r"|previous|[前昨]收盘?价?|参考价|기준가",
    "factor": r"(cum|cumulative|split|price)?adj(ust|ustment)?(factor|ratio)|factor|cfacpr"
    r"|dlycumfacpr|trfd|.?复权因子|調整係数",
    "split": r"(stock)?splits?(ratio|factor|coefficient)?|dlyfacprc|ajexdi|facpr|分割比率",
    "dividend": r"(cash|ex)?(dividends?|dividende|div)(amount|amt|cash|pershare)?|分配金|配当金?",
}
ACTIONS = tuple(_PATTERNS)

_LOOKS_LIKE_ONE = re.compile(
    r"adj|split|divid|^div|factor|bonus|rights|exdate|trfd|distribution|capitalgain"
    r"|tot(al)?ret|复权|除权|分红|送股|配当|分割|修正|조정"
)
_RATIO = re.compile(r"(\d+(?:\.\d+)?) ?(?::|/|-?for-?) ?(\d+(?:\.\d+)?)")
_CRSP_MISSING = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_HARMLESS = re.compile(r"yield|unadj|payout|vol|open|high|low|^adj(o|h|l|vo)$")


def action_of(header: str) -> tuple[str, int] | None:
    """The action that a header names, in the form that `field_of` gives."""
    word = without_unit(re.sub(r"^\d+\.\s+", "", header))
    rank = int(word.endswith("retx"))  # CRSP's return without dividends
    return next(
        ((name, rank) for name, shape in _PATTERNS.items() if re.fullmatch(shape, word)), None
    )


def yahoo_adjusted(table: Table) -> bool:
    """yfinance lists dividends and splits beside closes that it has adjusted for both."""
    return "Stock Splits" in table.headers or "Dividends" in table.headers


def unused_columns(table: Table, used: Collection[Mapping[str, int]]) -> Iterator[Problem]:
    """The columns that seem to state actions, where nothing that was read is sure to hold them."""
    if any(fields.keys() & {"adj_close", "return"} for fields in used):
        return
    taken = {column for fields in used for column in fields.values()}
    for column, header in enumerate(table.headers):
        word = normalised(header)
        if column in taken or not _LOOKS_LIKE_ONE.search(word) or _HARMLESS.search(word):
            continue
        if not field_of(header) and len(table.coded(column)[1]) > 1:
            detail = (
                f"{header!r} may state corporate actions, and was not read. If it does, name it in "
                "`columns` as the adj_close, factor, split, dividend or previous_close; if not, "
                "`accept` unused_column in the corrections file"
            )
            yield Problem(NO_DATE, "unused_column", "kept", detail)


def stated_figures(table: Table, action: str, column: int) -> np.ndarray:
    """NaN where a cell states nothing. A split may be written "2:1"."""
    try:
        figures, unreadable = table.numbers_or_faults(column, percent=action == "return")
    except InputError:
        if action in ("return", "previous_close"):  # they mostly repeat the closes
            return np.full(len(table), np.nan)
        raise
    figures = figures.copy()
    if action in ("return", "previous_close"):
        lowest = -100 if action == "return" else 0
        figures[np.isin(figures, _CRSP_MISSING)] = np.nan
        figures = np.where((figures > lowest) & (figures != 0), figures, np.nan)
        return figures / 100 if action == "return" and _in_percent(table, column) else figures
    if normalised(table.headers[column]) == "facpr":  # CRSP counts the additional shares
        figures += 1
    for record in np.flatnonzero(unreadable).tolist():
        ratio = _RATIO.fullmatch(table.cell(column, record))
        if ratio is None or not float(ratio[2]):
            raise table.fault(column, record, f"is not a number, as a {action} must be")
        figures[record] = float(ratio[1]) / float(ratio[2])
    if action == "dividend" and np.mean(figures > 0) > 0.5 and len(table) > 10:
        table.infer(f"that {table.headers[column]!r}, filled on most days, is no list of payments")
        return np.full(len(table), np.nan)
    return figures


def _in_percent(table: Table, column: int) -> bool:
    header = table.headers[column]
    signed = any("%" in text for text in (header, *table.sample(column, 20)))
    return signed or bool(re.fullmatch(_PERCENT_CHANGE, without_unit(header)))
