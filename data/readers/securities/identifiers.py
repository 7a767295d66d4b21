"""The codes that name a security: ISINs, CUSIPs, listed options' symbols and futures' codes."""

import re
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from stdnum import cusip

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
_CUSIP = re.compile(r"[0-9A-Z]\d\d[0-9A-Z]{5}\d")

_ROOT = r"(?P<root>[A-Z][A-Z0-9]{0,5}?(?:[./][A-Z])?)"
_STRIKE = r"\$?(?P<strike>\d[\d,]*(?:\.\d+)?|\.\d+)"
_RIGHT = r"(?P<right>CALLS?|PUTS?|C|P)"
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[A-Z]*"
_DAY = r"(?P<day>\d\d?)"
_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_YYMMDD = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_DATES = (
    rf"(?P<month>\d\d?)/{_DAY}/{_YEAR}",
    r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)",
    rf"{_DAY}[ -]?{_MONTH}[ -]?{_YEAR}",
    rf"{_MONTH} ?{_DAY}(?:,? |(?=')){_YEAR}",
)
_OPTIONS = [
    re.compile(form)
    for form in (
        rf"(?:O:)?{_ROOT} ?{_YYMMDD}{_RIGHT}(?P<thousandths>\d{{8}})",
        rf"[-+.]?{_ROOT} ?{_YYMMDD}{_RIGHT}{_STRIKE}",
        rf"{_ROOT}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d){_RIGHT}{_STRIKE}",
        *(
            form
            for day in _DATES
            for form in (
                rf"{_ROOT}(?: US)? {day} {_STRIKE} ?{_RIGHT}",
                rf"{_ROOT}(?: US)? {day} {_RIGHT} ?{_STRIKE}(?: EQUITY| INDEX)?",
                rf"{_ROOT} {_STRIKE} {_RIGHT} {day}",
                rf"{_RIGHT} {_ROOT} {day} {_STRIKE}",
                rf"{_RIGHT} {_ROOT} {_STRIKE} EXP {day}",
            )
        ),
        rf"(?P<root>[A-Z.]{{1,6}}){_DAY}{_MONTH}(?P<year>\d\d){_RIGHT}{_STRIKE}",
    )
]
_FUTURE = re.compile(
    r"/?(?P<root>[A-Z0-9]{1,3}?[A-Z0-9]?) ?(?P<month>[FGHJKMNQUVXZ])(?P<year>\d{4}|\d\d?)"
    r"(?:[ :.](?:INDEX|COMDTY|CURNCY|X?[A-Z]{3}))?"
)
# The exchanges' own, for contracts whose code no other exchange uses.
CONTRACT_SIZES = {
    "ES": 50,
    "NQ": 20,
    "MNQ": 2,
    "RTY": 50,
    "M2K": 5,
    "YM": 5,
    "MYM": 0.5,
    "CL": 1000,
}
CONTRACT_SIZES |= {"MCL": 100, "NG": 10_000, "GC": 100, "MGC": 10, "ZT": 2000, "6E": 125_000}
CONTRACT_SIZES |= dict.fromkeys(["ZF", "ZN", "ZB", "UB"], 1000)

_MATURITIES = [
    re.compile(rf"(?<![\d./]){day}(?![\d/%.])")
    for day in (*_DATES, r"(?P<day>\d\d)\.(?P<month>\d\d)\.(?P<year>\d{4})")
]
_MATURITIES.append(re.compile(r"(?<=%) ?(?P<month>\d\d)/(?P<year>\d\d)\b"))
_COUPONS = [
    re.compile(form)
    for form in (
        r"(?<![\d.])(\d\d? \d\d?/(?:2|4|8|16|32))\b",
        r"(?<![\d.])(\d\d?(?:\.\d+)?) ?%",
        r"(?:^| )(\d\d?(?:\.\d+)?) *$",
    )
]
_NO_COUPON = re.compile(r"BILL|ZERO|STRIP")
_HIGHEST_COUPON = 30


class Debt(NamedTuple):
    coupon: float
    maturity: date


class ListedOption(NamedTuple):
    underlying: str
    right: str
    strike: float
    expiry: date


class FuturesCode(NamedTuple):
    """A contract such as ESH3: the `root` ES, the `month` H and the `year` as it is written."""

    root: str
    month: str
    year: str


def is_id(text: str) -> bool:
    """Whether a text has the shape of an ISIN or a CUSIP. Funds make up codes of that shape."""
    return bool(_ISIN.fullmatch(text) or _CUSIP.fullmatch(text))


def same_ids(code: str) -> list[str]:
    """Return a code with its other forms: an American or Canadian ISIN has the CUSIP in it."""
    code = code.upper()
    if _ISIN.fullmatch(code):
        return [code, code[2:11]] if code[:2] in ("US", "CA") else [code]
    # A spreadsheet drops the zeros at the start of a CUSIP that is all digits.
    if code.isdigit() and 6 < len(code) < 9 and cusip.is_valid(code.zfill(9)):
        return [code, code.zfill(9)]
    return [code] if code else []


def listed_option(symbol: str) -> ListedOption | None:
    """Return the terms in an option's symbol or description, as the OCC or a broker writes it."""
    if len(symbol) < 10 or len(symbol) > 60:
        return None
    text = " ".join(symbol.upper().split())
    found = next(filter(None, (form.fullmatch(text) for form in _OPTIONS)), None)
    if found is None:
        return None
    parts = found.groupdict()
    if (expiry := _date(parts)) is None:
        return None
    if "thousandths" in parts:
        strike = int(parts["thousandths"]) / 1000
    else:
        strike = float(parts["strike"].replace(",", ""))
    right = "call" if parts["right"].startswith("C") else "put"
    return ListedOption(parts["root"], right, strike, expiry)


def futures_code(symbol: str) -> FuturesCode | None:
    """Return the parts of a code such as ESH3 or /CLK20. Some shares' tickers have this shape."""
    found = _FUTURE.fullmatch(symbol.upper())
    return FuturesCode(*found.groups()) if found else None


def described_debt(text: str) -> Debt | None:
    """Return the terms in a description such as "US TREASURY NOTE 4 1/4 02/15/2034".

    A month with no day is taken at its middle. Dates with slashes have the month first.
    """
    text = " ".join(text.upper().split())
    found = next(filter(None, (form.search(text) for form in _MATURITIES)), None)
    if found is None or (maturity := _date(found.groupdict())) is None:
        return None
    rest = f"{text[: found.start()]} {text[found.end() :]}"
    if rate := next(filter(None, (form.search(rest) for form in _COUPONS)), None):
        whole, _, fraction = rate[1].partition(" ")
        coupon = float(whole) + float(Fraction(fraction or 0))
    elif _NO_COUPON.search(rest):
        coupon = 0.0
    else:
        return None
    return Debt(coupon, maturity) if coupon < _HIGHEST_COUPON else None


def _date(parts: Mapping[str, str]) -> date | None:
    month = _MONTHS.index(parts["month"]) + 1 if parts["month"].isalpha() else int(parts["month"])
    year = int(parts["year"])
    try:
        return date(year if year > 99 else 2000 + year, month, int(parts.get("day", 15)))
    except ValueError:
        return None
