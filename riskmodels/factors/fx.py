"""Currency codes, and the minor units in which some exchanges quote."""

import re

from varflow.riskmodels.core.errors import InputError

_MINOR_UNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}


def currency_code(text: str) -> str:
    """Three capitals, or a minor unit as it is written: "GBp" is pence and "GBP" pounds."""
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise InputError(f"{text!r} is not a currency's code, such as 'USD', or 'GBp' for pence")
    return text if text in _MINOR_UNITS else text.upper()


def major_unit(code: str) -> tuple[str, float]:
    """The currency of a code, and what one unit of the code is worth in it."""
    return (_MINOR_UNITS[code], 0.01) if code in _MINOR_UNITS else (code, 1.0)
