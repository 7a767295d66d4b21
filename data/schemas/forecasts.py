"""The forecasts, and the tables that account for the days and pairs without one."""

from varflow.data.schemas.base import COUNT, DAY, FLAG, NUMBER, TEXT, table

_PAIR = {"series": TEXT, "estimator": TEXT, "horizon": COUNT, "holding_method": TEXT}
_SPAN = {"reason": TEXT, "first_date": DAY, "last_date": DAY, "days": COUNT}

FORECASTS = table(
    "forecasts",
    series=TEXT,
    date=DAY,
    target_date=DAY,
    estimator=TEXT,
    horizon=COUNT,
    holding_method=TEXT,
    level=NUMBER,
    var=NUMBER,
    es=NUMBER,
    realized=NUMBER,
    exception=FLAG,
    status=TEXT,
    reason=TEXT,
    var_error=NUMBER,
)
SKIPPED = table("skipped", **_PAIR, reason=TEXT)
GAPS = table("gaps", **_PAIR, **_SPAN)
FALLBACKS = table("fallbacks", **_PAIR, **_SPAN)
