"""What a book is sensitive to, and what it would lose. Amounts are in the book's currency."""

from varflow.data.schemas.base import COUNT, DAY, NUMBER, TEXT, table

_SERIES = {"series": TEXT, "date": DAY}

SENSITIVITIES = table(
    "sensitivities", **_SERIES, delta=NUMBER, gamma=NUMBER, vega=NUMBER, dv01=NUMBER
)
CARRY = table("carry", **_SERIES, target_date=DAY, carry=NUMBER, decay=NUMBER, paid=NUMBER)
SCENARIOS = table(
    "scenarios",
    **_SERIES,
    scenario=TEXT,
    pnl=NUMBER,
    kind=TEXT,
    first_date=DAY,
    last_date=DAY,
    worst_position=TEXT,
    worst_position_pnl=NUMBER,
    unmoved_count=COUNT,
    unmoved=TEXT,
    proxied_count=COUNT,
    note=TEXT,
)
SCENARIO_POSITIONS = table(
    "scenario_positions", **_SERIES, scenario=TEXT, rank=COUNT, position=TEXT, desk=TEXT, pnl=NUMBER
)
SCENARIO_MOVES = table(
    "scenario_moves", **_SERIES, scenario=TEXT, factor=TEXT, kind=TEXT, move=NUMBER, origin=TEXT
)

STRESS_TABLES = (SENSITIVITIES, CARRY, SCENARIOS, SCENARIO_POSITIONS, SCENARIO_MOVES)
