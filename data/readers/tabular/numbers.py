"""Numbers as people write them: currency signs, grouping, decimal commas and blanks."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from varflow.data.config.sources import Decimal
from varflow.riskmodels.core.numerics import Floats

_BLANKS = ["", ".", "..", "-", "--", "---", "–", "—", "－", "null", "none", "nan", "na", "n/a"]
_BLANKS += ["n.a.", "nd", "n/d", "#n/a", "#n/a n/a", "#nv", "<na>", "nat", "\\n"]
BLANKS = pa.array(_BLANKS)

_CURRENCY = (
    r"[A-Z]{0,3}\$|[€£¥₹₩₽₺₪฿円元원]|zł|Kč|Rs\.?|kr\.?|(?<=\d)p|GB[PpX]"
    r"|USD|EUR|JPY|CHF|CNY|INR|BRL|PLN|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|KRW|ZAR|MXN"
)
_MULTIPLES = {"K": 1e3, "M": 1e6, "B": 1e9, "T": 1e12, "万": 1e4, "億": 1e8, "亿": 1e8, "%": 0.01}
_PARTS = re.compile(
    rf"(?P<sign>[-+−△▲]?)\s*(?:{_CURRENCY})?\s*(?P<later_sign>[-−]?)"
    r"(?P<digits>[0-9.,](?:[0-9.,'’ ]*[0-9.,])?)(?P<exponent>[eE][-+]?[0-9]{1,3})?"
    rf"\s*(?P<multiple>[{''.join(_MULTIPLES)}]?)\s*(?:{_CURRENCY})?(?P<last_sign>-?)"
)


def _shape(point: str, group: str) -> re.Pattern[str]:
    """Groups are of three, or of two before the last three, as in India."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{2,3}})*[{group}'’ ]\d{{3}}"
    return re.compile(rf"(?:\d+|{grouped})(?:[{point}]\d*)?|[{point}]\d+")


_SHAPES: dict[Decimal, re.Pattern[str]] = {".": _shape(".", ","), ",": _shape(",", ".")}


def blanks(column: pa.Array) -> np.ndarray:
    if not pa.types.is_string(column.type):
        return column.is_null().to_numpy(zero_copy_only=False)
    return pc.is_in(pc.ascii_lower(column), BLANKS).to_numpy(zero_copy_only=False)


def is_number(text: str) -> bool:
    return bool(_marks(text))


def decimal_evidence(cells: Iterable[str]) -> Decimal | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for text in cells:
        if len(marks := _marks(text)) == 1:
            return marks[0]
    return None


def plain_numbers(column: pa.Array) -> Floats | None:
    """The fast way, for a column of nothing but blanks and numbers as programs write them."""
    try:
        values = column.cast(pa.float64())
    except pa.ArrowInvalid:
        try:
            values = pc.if_else(blanks(column), None, column).cast(pa.float64())
        except pa.ArrowInvalid:
            return None
    return values.to_numpy(zero_copy_only=False)


def parse_number(text: str, decimal: Decimal, *, percent: bool) -> float | None:
    """None if it is no number. With `percent`, figures are in percent whether marked or not."""
    parts = _parts(text)
    if parts is None or not _SHAPES[decimal].fullmatch(parts["digits"]):
        return None
    digits = re.sub(rf"[^0-9{decimal}]", "", parts["digits"]).replace(",", ".")
    value = float(digits + (parts["exponent"] or ""))
    if parts["multiple"] == "%":
        value = value if percent else value / 100
    elif parts["multiple"]:
        value *= _MULTIPLES[parts["multiple"]]
    negative = parts["sign"].strip("+") or parts["later_sign"] or parts["last_sign"]
    return -value if negative else value


def _parts(text: str) -> re.Match[str] | None:
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    text = text.removeprefix("'").removeprefix("=").strip('"')  # a spreadsheet's "keep as text"
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    return _PARTS.fullmatch(text) if len(text) < 100 else None


def _marks(text: str) -> list[Decimal]:
    parts = _parts(text)
    return [mark for mark, shape in _SHAPES.items() if parts and shape.fullmatch(parts["digits"])]
