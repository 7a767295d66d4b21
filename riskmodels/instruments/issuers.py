"""Which bonds are a government's in its own currency, and which source moves a rating's spread."""

import re
from collections.abc import Mapping

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Texts

GOVERNMENT = "government"
UNRATED = "NR"
GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C", "D")
SPECULATIVE = GRADES[GRADES.index("BB") :]

_MOODYS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CC"}
_EURO_STATES = "GERMANY|FRANCE|ITALY|SPAIN|NETHERLANDS|BELGIUM|AUSTRIA|FINLAND|IRELAND|PORTUGAL"
_STATE = r" \(?(GOVERNMENT|GOVT|(FEDERAL )?REPUBLIC|KINGDOM|COMMONWEALTH)"
# By currency: how its government's ISINs or CUSIPs start, and how files name it.
_GOVERNMENTS = {
    "USD": (
        "(US)?912[5-8]",
        r"(UNITED STATES|U\.? ?S\.?) (OF AMER\w* )?TREAS|TREASURY (BILL|NOTE|BOND|STRIP|\(CPI\))",
    ),
    "EUR": (
        "DE000(103|110|113|114|BU)|ES00000|BE00003",
        rf"({_EURO_STATES}){_STATE}|BUNDES(REP|OBL|SCHATZ)|FRENCH REPUBLIC|BUONI ",
    ),
    "GBP": ("", r"UNITED KINGDOM|UK (CONV |I/L )?(GILT|TREAS|TSY)"),
    "JPY": ("JP1", rf"JAPAN{_STATE}"),
    "CAD": ("(CA)?13508", rf"CANAD(A|IAN){_STATE}"),
    "AUD": ("AU3TB|AU000XCLW", rf"AUSTRALIAN?{_STATE}"),
    "CHF": ("", rf"SWISS CONFED|SWITZERLAND{_STATE}"),
}


def is_government(ids: Texts, names: Texts, currencies: Texts) -> Bools:
    """Return the securities that their id or name shows to be a government's, in its currency."""
    found = np.zeros(len(ids), dtype=bool)
    for currency, (id_start, name_start) in _GOVERNMENTS.items():
        rows = np.flatnonzero(currencies == currency)
        found[rows] = [
            bool((id_start and re.match(id_start, id_)) or re.match(name_start, name.upper()))
            for id_, name in zip(ids[rows], names[rows], strict=True)
        ]
    return found


def grade_of(rating: str) -> str:
    """Return the letter grade of an agency's rating: "BBB" for "BBB-" or "Baa3"."""
    letters = re.sub(r"[^A-Z].*", "", rating.upper())
    return _MOODYS.get(letters, letters)


def source_for(rating: str, spreads: Mapping[str, str]) -> str:
    """Return the source that a book's `spreads` give to a rating, or "".

    A speculative grade that is not listed takes the nearest one that is, before the default.
    """
    if rating in ("", GOVERNMENT):
        return ""
    grade = grade_of(rating)
    keys = [rating.upper(), grade]
    if grade in SPECULATIVE:
        keys += sorted(SPECULATIVE, key=lambda each: abs(GRADES.index(each) - GRADES.index(grade)))
    sources = {key.upper(): source for key, source in spreads.items()}
    return next((sources[key] for key in [*keys, "DEFAULT"] if key in sources), "")


def issuer_keys(issuers: Texts, ids: Texts, names: Texts) -> Texts:
    """Return each security's issuer, or else its CUSIP's first six characters, or its name."""
    found = (re.fullmatch(r"(\w{6})\w{3}|(?:US|CA)(\w{6})\w{4}", each) for each in ids)
    keys = [own[1] or own[2] if own else name for own, name in zip(found, names, strict=True)]
    return np.where(issuers == "", np.array(keys, dtype=object), issuers)
