"""The regulator's figures for each book and desk. Amounts are in the book's currency."""

from varflow.data.schemas.base import COUNT, DAY, FLAG, NUMBER, TEXT, alike, table

_SERIES = {"series": TEXT, "date": DAY}

CAPITAL = table(
    "capital",
    "Each row is one capital figure of a book or desk on the last day.",
    **_SERIES,
    measure=(TEXT, "which figure it is, such as `imcc`"),
    value=(NUMBER, "the figure, which is never below zero"),
    **alike("first_date last_date", DAY, "the period that it rests on, current or stressed"),
    note=(TEXT, "where the figure falls short of the rules, or why it is null"),
)
CAPITAL_PARTS = table(
    "capital_parts",
    "These are the workings behind `capital`.",
    **_SERIES,
    part=(TEXT, "which step it is, such as `es_horizon_20`"),
    value=(NUMBER, "its figure"),
)
DESK_TESTS = table(
    "desk_tests",
    "Each row counts the exceptions of a desk's one-day historical VaR, at 99% or 97.5%.",
    **_SERIES,
    level=NUMBER,
    days=(COUNT, "the days tested, up to 250"),
    hypothetical_exceptions=(COUNT, "on the `pnl` file's hypothetical P&L, or else on varflow's"),
    actual_exceptions=(COUNT, "on that file's actual P&L, in which a hole counts as one"),
    **alike("exceptions allowed", COUNT, "the larger of the two, and the most that may pass"),
    passed=(FLAG, "null while a desk has under 250 days and has not yet failed"),
)
ATTRIBUTION = table(
    "attribution",
    "Each row compares the hypothetical P&L that a desk reports with varflow's.",
    **_SERIES,
    **alike("spearman ks", NUMBER, "their rank correlation and Kolmogorov–Smirnov distance"),
    zone=(TEXT, "`green`, `amber` or `red`; null with fewer than 250 days"),
    days=(COUNT, "the days that have both, up to 250"),
    note=(TEXT, "why there is no zone, or that your P&L ends before `date`"),
)

CAPITAL_TABLES = (CAPITAL, CAPITAL_PARTS, DESK_TESTS, ATTRIBUTION)
