"""The forecasts, and the tables that account for the days and pairs without one."""

from varflow.data.schemas.base import COUNT, DAY, FLAG, NUMBER, TEXT, alike, table

_PAIR = {"series": TEXT, "estimator": TEXT, "horizon": COUNT, "holding_method": TEXT}
_REASON = (TEXT, "why")
_SPAN = {
    "reason": _REASON,
    **alike("first_date last_date", DAY, "the first and last such day of one calendar year"),
    "days": (COUNT, "the number of such days in that year"),
}

FORECASTS = table(
    "forecasts",
    "Each row is a forecast. The rows of a series' last `date` are tomorrow's risk.",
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
    **alike("status reason", TEXT, "`ok`, or `fallback` and why it was not made as defined"),
    var_error=NUMBER,
)
SKIPPED = table("skipped", "These have no forecast on the last date.", **_PAIR, reason=_REASON)
GAPS = table("gaps", "These had no forecast on some days.", **_PAIR, **_SPAN)
FALLBACKS = table("fallbacks", "These fell back on some days.", **_PAIR, **_SPAN)
