"""The tables that judge a series' whole record."""

from collections.abc import Mapping

from varflow.data.schemas.base import COUNT, DAY, FLAG, NUMBER, TEXT, Table, table
from varflow.riskmodels.backtests import columns

_STORED_AS = {
    columns.TEXT: TEXT,
    columns.NUMBER: NUMBER,
    columns.COUNT: COUNT,
    columns.COUNT_OR_NULL: COUNT,
    columns.FLAG: FLAG,
    columns.DAY: DAY,
}


def _by_series(name: str, kinds: Mapping[str, str]) -> Table:
    return table(name, series=TEXT, **{column: _STORED_AS[kind] for column, kind in kinds.items()})


BACKTESTS = _by_series("backtests", columns.BACKTEST_COLUMNS)
RANKINGS = _by_series("rankings", columns.RANKING_COLUMNS)
STRESSED = table(
    "stressed",
    series=TEXT,
    date=DAY,
    horizon=COUNT,
    level=NUMBER,
    var=NUMBER,
    es=NUMBER,
    first_date=DAY,
    last_date=DAY,
    es_first_date=DAY,
    es_last_date=DAY,
)
TRAFFIC_LIGHTS = table(
    "traffic_lights",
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
    recent_exceptions=COUNT,
    traffic_light=TEXT,
    actual=NUMBER,
    actual_exception=FLAG,
)
