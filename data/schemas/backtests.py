"""The tables that judge a series' whole record."""

from collections.abc import Mapping

from varflow.data.schemas.base import COUNT, DAY, FLAG, NUMBER, TEXT, Table, alike, table
from varflow.riskmodels.backtests import columns

_STORED_AS = {
    columns.TEXT: TEXT,
    columns.NUMBER: NUMBER,
    columns.COUNT: COUNT,
    columns.COUNT_OR_NULL: COUNT,
    columns.FLAG: FLAG,
    columns.DAY: DAY,
}


_BACKTESTS = {
    "first_date last_date": "the first and last forecasts that were tested",
    "n exceptions": "the number of forecasts tested, and of exceptions among them",
    "expected_exceptions exception_rate": "n·(1 − `level`), and `exceptions`/n",
    "kupiec_lr kupiec_p": "Kupiec's test of the rate, against χ²(1); it rejects too few too",
    "binomial_p": "the two-sided binomial test, exact at one day; prefer it if few are expected",
    "first_failure tuff_lr tuff_p": "the day of the first exception, counted from 1, and Kupiec's "
    "test of that wait, which detects only gross errors",
    "independence_lr independence_p": "Christoffersen's test that an exception is no likelier on "
    "the day after another, against χ²(1)",
    "clustering_p": "the exact chance of so many on consecutive days, a tie counting as half",
    "conditional_coverage_lr conditional_coverage_p": "the two likelihood ratios' sum, on χ²(2)",
    "conditional_coverage_simulated_p": "that sum against 999 simulated records of a right model, "
    "which stays accurate when exceptions are few",
    "duration_lr duration_shape duration_p": "Christoffersen and Pelletier's test that the waits "
    "have no memory, with a simulated p-value. A Weibull shape under 1 means clustering",
    "dq dq_p": "Engle and Manganelli's dynamic quantile test that neither the last four days' "
    "exceptions nor the VaR predicts an exception, with a simulated p-value",
    "z1 z1_p": "Acerbi and Székely's test of the exceptions' size; Z1 is negative if the ES is low",
    "z2 z2_p": "their test of size and number together",
    "mcneil_frey_t mcneil_frey_p": "McNeil and Frey's test that exceptions average the ES",
    "lopez": "the mean of 1 + (realized + var)² on an exception and 0 otherwise, in percent of "
    "the day's gross exposure. It always favours a larger VaR",
    "quantile_loss": "the mean of (1 − level − exception)·(realized + var); lower is better",
    "fz_loss": "Fissler and Ziegel's score, which the true VaR and ES minimise together",
    "recent_n recent_exceptions recent_missing": "the days in the traffic light's window, their "
    "exceptions, and those that count as one because the VaR or the outcome is missing",
    "traffic_light plus_factor multiplier": "the zone, and Basel's 1996 and present factors for it",
    "desk_test": "`fail` above 12 recent exceptions at 99%, or above 30 at 97.5%",
    "notes": "why a statistic is null",
    "effective_n": "the number of independent outcomes that the n are worth",
    "actual_n actual_exceptions actual_kupiec_p": "the days that have an actual P&L, their "
    "exceptions, and Kupiec's test of them; null where none is given",
    "recent_actual_exceptions recent_hypothetical_exceptions": "the recent count on each P&L",
}
_RANKINGS = {
    "first_date last_date n": "the span and number of the dates that the rivals share",
    "rank quantile_loss loss_ratio": "the place by quantile loss, that loss, and its ratio to "
    "the best",
    "dm_t dm_p": "Diebold and Mariano's test against the rival with the least scaled loss",
    "mcs_p in_mcs": "Hansen, Lunde and Nason's model confidence set: the rivals that cannot be "
    "told from the best at 90% confidence",
    "notes": "why a record is not ranked or tested",
    "scaled_loss": "the mean quantile loss, each day's divided by the rivals' median VaR that day",
}


def _by_series(name: str, about: str, kinds: Mapping[str, str], groups: Mapping[str, str]) -> Table:
    """Declare a table from the backtests' own column types, and the meaning of each group."""
    stored = {column: _STORED_AS[kind] for column, kind in kinds.items()}
    for names, meaning in groups.items():
        stored |= {column: (stored[column], meaning) for column in names.split()}
    return table(name, about, series=TEXT, **stored)


BACKTESTS = _by_series(
    "backtests",
    "Each row tests one forecast's whole record. A column that ends in `_p` is a p-value.",
    columns.BACKTEST_COLUMNS,
    _BACKTESTS,
)
RANKINGS = _by_series(
    "rankings",
    "The estimators and holding rules are ranked for each series, horizon and level.",
    columns.RANKING_COLUMNS,
    _RANKINGS,
)
STRESSED = table(
    "stressed",
    "This is historical simulation on the worst 250 days up to each date, scaled by √h. A desk "
    "has it for the last date alone.",
    series=TEXT,
    date=DAY,
    horizon=COUNT,
    level=NUMBER,
    var=NUMBER,
    es=NUMBER,
    **alike("first_date last_date", DAY, "the period of the VaR"),
    **alike("es_first_date es_last_date", DAY, "the period of the ES"),
)
TRAFFIC_LIGHTS = table(
    "traffic_lights",
    "This is the record of each series' headline forecast day by day, which the report charts.",
    series=TEXT,
    date=DAY,
    target_date=DAY,
    estimator=TEXT,
    horizon=COUNT,
    holding_method=TEXT,
    level=NUMBER,
    var=NUMBER,
    realized=NUMBER,
    exception=FLAG,
    recent_exceptions=(COUNT, "the count over the 250 days up to then, for one-day forecasts"),
    traffic_light=(TEXT, "the zone of that count"),
    actual=(NUMBER, "the actual P&L, where it is given"),
    actual_exception=(FLAG, "whether that loss exceeded the VaR"),
)
