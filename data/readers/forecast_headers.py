"""What the headers of a P&L file say: which figure a column holds, at what level and horizon."""

import re
import unicodedata

LOSSES = ("loss", "losses", "actual_loss", "realized_loss", "realised_loss")
# Whole headers, best first.
NAMES = {
    "pnl": (
        *("pnl", "p&l", "profit_and_loss", "profit_loss", "realized", "realised", "actual"),
        *("actual_pnl", "hypothetical_pnl", "return", "returns", "ret", "損益", *LOSSES, "r"),
    ),
    "var": ("var", "value_at_risk", "quantile", "q"),
    "es": ("es", "expected_shortfall", "cvar", "etl", "e"),
}

# Words within a header, which has been put in lower case with spaces between its words.
_FIGURES = {
    "es": re.compile(r"\b(es|c ?var|t ?var|etl|expected shortfall|conditional (var|value))\b"),
    "var": re.compile(r"\b(var|value at risk)\b"),
    "pnl": re.compile(r"\b(pnl|p ?l|p and l|profit|loss|losses|returns?|[ah]pl)\b|損益|损益|盈亏"),
}
_OTHER_FIGURE = re.compile(
    r"\b(limit|breach\w*|exce(ption|ed|ss)\w*|flag|util\w*|usage|ratio|change|date"
    r"|s var|marginal|incremental|component|cum\w*|[ymqwl]td|unexplained)\b"
)
_SIDE_FIGURE = re.compile(r"\b(stress\w*|theoretical|level|model)\b")
_HYPOTHETICAL = re.compile(r"\b(hypo\w*|hyp|clean|hpl)\b|仮想|假设")
_ACTUAL = re.compile(r"\b(actual|dirty|apl)\b|実際|実績|实际")
_PLAIN_PNL = re.compile(r"((daily|total|net) )?(pnl|p ?l|profit (and )?loss|損益)")
_LOSS = re.compile(r"\bloss(es)?\b")
_GAIN = re.compile(r"\b(profit|gain)")

_DAYS = re.compile(
    r"(?<![\d.,])(\d{1,3}) ?(?:(?:business|trading) )?"
    r"(?:(?:d|bd|days?|tage?s?|j|jours?|dias?)(?![a-z])|(?<!月\d)(?<!月\d\d)日|天)"
    r"|\b(?:h|horizon) ?=? ?(\d{1,3})\b"
)
_SHORTEST_WINDOW = 100  # "VaR 250d" names the sample, and not the horizon
_PERIODS = {
    r"daily|one day|overnight": 1,
    r"weekly|five day|1 ?w(eek)?": 5,
    r"ten day|2 ?w(eeks?)?": 10,
    r"monthly|1 ?month": 21,
}
_PERCENT = re.compile(r"(?<![\d.,])(\d\d?(?:[.,]\d+)?) ?(?:%|pct|percent)")
_FRACTION = re.compile(r"(?<![\d.,])0?[.,](\d{1,5})(?!\d)")
_BARE_LEVEL = re.compile(r"(?<!\d)(9[05-9])[., ]?(\d\d?)?(?!\d)")
_BARE_TAIL = re.compile(r"(?<![\d.,])(01|05|025|2[., ]5|5)$")
_BARE_TAILS = {"01": 0.99, "05": 0.95, "5": 0.95}
_CURRENCY = re.compile(r"\b(usd|eur|gbp|jpy|chf|cad|aud|cny|hkd|sgd|sek|nok|dkk|inr|brl|krw)\b")


def role_of(header: str) -> str | None:
    """The figure in a header: "var" for "1d VaR 99%", or "pnl" or "es"; None for "VaR limit"."""
    words = _words(header)
    if _OTHER_FIGURE.search(words):
        return None
    role = next((role for role, figure in _FIGURES.items() if figure.search(words)), None)
    alone = _HYPOTHETICAL.fullmatch(words) or _ACTUAL.fullmatch(words)
    return "pnl" if alone else role


def is_secondary(header: str) -> bool:
    """Whether a column such as "Stressed VaR" gives way to a plainer one."""
    return bool(_SIDE_FIGURE.search(_words(header)))


def leads_with_es(header: str) -> bool:
    return bool(re.match(r"(es|c ?var)\b", _words(header)))


def is_hypothetical(header: str) -> bool:
    return role_of(header) == "pnl" and bool(_HYPOTHETICAL.search(_words(header)))


def is_actual(header: str) -> bool:
    return role_of(header) == "pnl" and bool(_ACTUAL.search(_words(header)))


def is_plain_pnl(header: str) -> bool:
    """Whether it is the whole P&L, as "Daily P&L (EUR)" is, and neither a return nor a part."""
    return bool(_PLAIN_PNL.fullmatch(_CURRENCY.sub("", _words(header)).strip()))


def names_losses(header: str) -> bool:
    """Whether the column is positive for a loss, as "Loss (USD)" is and "Profit/Loss" is not."""
    words = _words(header)
    return bool(_LOSS.search(words)) and not _GAIN.search(words)


def stated_horizon(text: str, *, bare: bool = True) -> int | None:
    """The days in "VaR 10d" or "10-day VaR". With `bare`, a word such as "weekly" counts too.

    A title is not read `bare`, since a daily report may well hold a ten-day VaR.
    """
    plain = _plain(text)
    for found in _DAYS.finditer(plain):
        if 0 < (days := int(found[1] or found[2])) < _SHORTEST_WINDOW:
            return days
    if not bare:
        return None
    return next((n for words, n in _PERIODS.items() if re.search(rf"\b({words})\b", plain)), None)


def stated_level(text: str, *, bare: bool = True) -> float | None:
    """The level in "VaR 99%" or "VaR (0.95)", also where it is given as a tail: "VaR_5%".

    With `bare`, digits alone count too, as in "es_975" and "var05".
    """
    plain = _DAYS.sub(" ", _plain(text)).strip()
    if found := _PERCENT.search(re.sub(r"\b(9\d|2) (\d ?%)", r"\1.\2", plain)):
        return as_level(float(found[1].replace(",", ".")) / 100)
    if not bare:
        return None
    if found := _FRACTION.search(plain):
        return as_level(float(f"0.{found[1]}"))
    if found := _BARE_LEVEL.search(plain):
        return float(f"0.{found[1]}{found[2] or ''}")
    found = _BARE_TAIL.search(plain)
    return None if found is None else _BARE_TAILS.get(found[1], 0.975)


def as_level(share: float) -> float | None:
    """The level that a level or a tail stands for."""
    return round(max(share, 1 - share), 10) if 0 < share < 1 and share != 0.5 else None


def stated_currency(header: str) -> str | None:
    found = _CURRENCY.findall(_words(header))
    return found[0].upper() if len(found) == 1 else None


def _plain(text: str) -> str:
    """In lower case, with a space for each joint: "DailyVaR_10-day" is "daily var 10 day"."""
    text = re.sub("(VaR|PnL)", lambda word: word[0].title(), unicodedata.normalize("NFKC", text))
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\s_-]+", " ", text[:500]).casefold()


def _words(header: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", _plain(header)))
