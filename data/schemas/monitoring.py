"""The evening's conclusions, which the report, terminal, artifacts and alerts only show."""

from varflow.data.schemas.base import COUNT, DAY, FLAG, NUMBER, TEXT, table

_FORECAST = {"estimator": TEXT, "horizon": COUNT, "holding_method": TEXT, "level": NUMBER}

HEADLINES = table(
    "headlines",
    series=TEXT,
    date=DAY,
    **_FORECAST,
    var=NUMBER,
    es=NUMBER,
    status=TEXT,
    previous_date=DAY,
    previous_var=NUMBER,
    new_exceptions=COUNT,
    traffic_light=TEXT,
    recent_exceptions=COUNT,
    recomputed_traffic_light=TEXT,
    trusted_estimator=TEXT,
    stale=FLAG,
)
NEW_EXCEPTIONS = table(
    "new_exceptions",
    series=TEXT,
    target_date=DAY,
    **_FORECAST,
    var=NUMBER,
    realized=NUMBER,
    restated=FLAG,
    headline=FLAG,
    watched=FLAG,
)
LIMITS = table(
    "limits",
    series=TEXT,
    limit=NUMBER,
    var=NUMBER,
    status=TEXT,
    reason=TEXT,
    date=DAY,
    measure=TEXT,
    **_FORECAST,
)
NOTICES = table("notices", code=TEXT, severity=TEXT, subject=TEXT, date=DAY, text=TEXT)
ALERTS = table("alerts", kind=TEXT, series=TEXT, text=TEXT, details=TEXT)
PUBLISHED = table(
    "published",
    series=TEXT,
    date=DAY,
    target_date=DAY,
    **_FORECAST,
    var=NUMBER,
    es=NUMBER,
    run_id=TEXT,
    realized=NUMBER,
    exception=FLAG,
    recent_exceptions=COUNT,
    traffic_light=TEXT,
    actual=NUMBER,
    on_the_day=FLAG,
    holdings=TEXT,
)

MONITORING_TABLES = (HEADLINES, NEW_EXCEPTIONS, LIMITS, NOTICES, ALERTS, PUBLISHED)

SUBJECT_COLUMNS = {each.name: "series" for each in MONITORING_TABLES} | {"notices": "subject"}
"""These tables keep all series in one file, and this column tells them apart."""
