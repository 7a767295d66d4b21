"""The codes that name a security: ISINs, CUSIPs, listed options' symbols and futures' codes."""

import re
from datetime import date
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
    month = _MONTHS.index(parts["month"]) + 1 if parts["month"].isalpha() else int(parts["month"])
    try:
        expiry = date(2000 + int(parts["year"]) % 100, month, int(parts["day"]))
    except ValueError:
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
