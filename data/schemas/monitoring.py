"""The evening's conclusions, which the report, terminal, artifacts and alerts only show."""

from varflow.data.schemas.base import COUNT, DAY, FLAG, NUMBER, TEXT, alike, table

_FORECAST = {"estimator": TEXT, "horizon": COUNT, "holding_method": TEXT, "level": NUMBER}

HEADLINES = table(
    "headlines",
    "Each row is the forecast that stands for a series on its last day.",
    series=TEXT,
    date=DAY,
    **_FORECAST,
    var=NUMBER,
    es=NUMBER,
    status=(TEXT, "as in `forecasts`"),
    previous_date=(DAY, "the day of the same forecast as last published, or else the day before"),
    previous_var=(NUMBER, "that day's VaR"),
    new_exceptions=(COUNT, "the number of days with a new exception"),
    traffic_light=(TEXT, "the light of the published record"),
    recent_exceptions=(COUNT, "the count behind it"),
    recomputed_traffic_light=(TEXT, "the light that today's data and settings would have given"),
    trusted_estimator=(TEXT, "the model to trust; null if the record rules out every one"),
    stale=(FLAG, "whether a price that the series depends on is overdue or missing"),
)
NEW_EXCEPTIONS = table(
    "new_exceptions",
    "These are every estimator's exceptions since the last run, at the shortest horizon.",
    series=TEXT,
    target_date=DAY,
    **_FORECAST,
    var=NUMBER,
    realized=NUMBER,
    restated=(FLAG, "whether a restated price made it"),
    **alike("headline watched", FLAG, "whether it is the headline's, and whether it is watched"),
)
LIMITS = table(
    "limits",
    "Each row is the verdict on one limit.",
    series=TEXT,
    **alike("limit var", NUMBER, "the limit, and the figure held against it, whatever its measure"),
    **alike("status reason", TEXT, "`met`, `breached` or `unchecked`, and the result in words"),
    date=DAY,
    measure=(TEXT, "what the limit caps"),
    **_FORECAST,
)
NOTICES = table(
    "notices",
    "These are the run's messages.",
    code=(TEXT, "a name to filter on, which stays the same from release to release"),
    severity=(TEXT, "`note`, `warning` or `error`"),
    subject=(TEXT, "what it is about"),
    date=(DAY, "the day that it is about"),
    text=(TEXT, "the message, whose wording may change"),
)
ALERTS = table(
    "alerts",
    "These are the alerts that the version raised.",
    kind=(TEXT, "such as `limit.breached`"),
    series=TEXT,
    **alike("text details", TEXT, "the message, and its figures as JSON"),
)
PUBLISHED = table(
    "published",
    "Each row is a day's headline as it first went out. Its `var` and `es` never change, and are "
    "null for a day that had no forecast.",
    series=TEXT,
    date=DAY,
    target_date=DAY,
    **_FORECAST,
    var=NUMBER,
    es=NUMBER,
    run_id=(TEXT, "the version in which it first went out"),
    realized=NUMBER,
    exception=FLAG,
    recent_exceptions=(COUNT, "the count over the 250 outcomes up to this row"),
    traffic_light=(TEXT, "the zone of that count"),
    actual=(NUMBER, "a desk's actual P&L, where you give it"),
    on_the_day=(FLAG, "whether that version was as of `date`; false if a later run caught up"),
    holdings=(TEXT, "for a portfolio, a hash of the positions that the forecast was made for"),
)

MONITORING_TABLES = (HEADLINES, NEW_EXCEPTIONS, LIMITS, NOTICES, ALERTS, PUBLISHED)

SUBJECT_COLUMNS = {each.name: "series" for each in MONITORING_TABLES} | {"notices": "subject"}
"""These tables keep all series in one file, and this column tells them apart."""
