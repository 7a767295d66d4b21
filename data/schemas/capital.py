"""The regulator's figures for each book and desk. Amounts are in the book's currency."""

from varflow.data.schemas.base import COUNT, DAY, FLAG, NUMBER, TEXT, table

_SERIES = {"series": TEXT, "date": DAY}

CAPITAL = table(
    "capital", **_SERIES, measure=TEXT, value=NUMBER, first_date=DAY, last_date=DAY, note=TEXT
)
CAPITAL_PARTS = table("capital_parts", **_SERIES, part=TEXT, value=NUMBER)
DESK_TESTS = table(
    "desk_tests",
    **_SERIES,
    level=NUMBER,
    days=COUNT,
    hypothetical_exceptions=COUNT,
    actual_exceptions=COUNT,
    exceptions=COUNT,
    allowed=COUNT,
    passed=FLAG,
)
ATTRIBUTION = table(
    "attribution", **_SERIES, spearman=NUMBER, ks=NUMBER, zone=TEXT, days=COUNT, note=TEXT
)

CAPITAL_TABLES = (CAPITAL, CAPITAL_PARTS, DESK_TESTS, ATTRIBUTION)
