"""What a book is sensitive to, and what it would lose. Amounts are in the book's currency."""

from varflow.data.schemas.base import COUNT, DAY, NUMBER, TEXT, alike, table
from varflow.riskmodels.instruments import registry

_SERIES = {"series": TEXT, "date": DAY}

SENSITIVITIES = table(
    "sensitivities",
    "These are the sums over a book's or desk's positions on the last day. V is a position's "
    "value, and S the price or currency that its `symbol` names.",
    **_SERIES,
    **{name: (NUMBER, each.meaning) for name, each in registry.SENSITIVITIES.items()},
)
KEY_RATES = table(
    "key_rates",
    "These are a book's or desk's DV01 and CS01 at each tenor of the curves of each currency.",
    **_SERIES,
    currency=(TEXT, "the currency of the curves"),
    tenor=(TEXT, "the tenor, such as `10Y`"),
    years=(NUMBER, "the same in years"),
    dv01=(NUMBER, "the gain when that tenor's zero rates alone fall by one basis point"),
    cs01=(NUMBER, "the part of `cs01` that comes from payments near that tenor"),
)
CARRY = table(
    "carry",
    "This is what a desk earns each day if no price or rate changes.",
    **_SERIES,
    target_date=(DAY, "the day at whose close the period ends"),
    carry=(NUMBER, "what debt, swaps and forwards earn: interest, and the roll down the curve"),
    decay=(NUMBER, "what options gain, which is negative for a holder who loses time value"),
    paid=(NUMBER, "the coupons, redemptions and settlements due, already counted in those two"),
)
SCENARIOS = table(
    "scenarios",
    "Each row is the result of one stress test on a book or desk.",
    **_SERIES,
    scenario=TEXT,
    pnl=(NUMBER, "negative for a loss; null if the scenario could not be run"),
    kind=(TEXT, "`shock`, `predicted`, `period`, `episode` or `worst`"),
    **alike("first_date last_date", DAY, "the closes between which a historical move runs"),
    worst_position=(TEXT, "the position that loses most"),
    worst_position_pnl=(NUMBER, "its P&L"),
    unmoved_count=(COUNT, "how many of the series' factors did not move"),
    unmoved=(TEXT, "the first ten of them"),
    proxied_count=(COUNT, "how many took a proxy's moves"),
    note=TEXT,
)
SCENARIO_POSITIONS = table(
    "scenario_positions",
    "These are the ten largest gains and losses in each scenario. One more row, `all others`, "
    "brings the sum to its result.",
    **_SERIES,
    scenario=TEXT,
    rank=(COUNT, "the place, worst first"),
    **alike("position desk", TEXT, "the position, and the desk that holds it"),
    pnl=(NUMBER, "its P&L"),
)
SCENARIO_MOVES = table(
    "scenario_moves",
    "Each row is the move of one of a book's risk factors in a scenario.",
    **_SERIES,
    scenario=TEXT,
    **alike(
        "factor kind", TEXT, "the factor, and its kind, such as `price`, `fx`, `rate` or `spread`"
    ),
    move=(
        NUMBER,
        "a relative change, or a difference in decimals or, for `futures`, in price",
    ),
    origin=(
        TEXT,
        "`shock`, `predicted`, `history`, `proxy` or `unmoved`. With no proxy, it is `partial` if "
        "the quotes start within the period, and `missing` if after it",
    ),
)

STRESS_TABLES = (SENSITIVITIES, KEY_RATES, CARRY, SCENARIOS, SCENARIO_POSITIONS, SCENARIO_MOVES)
