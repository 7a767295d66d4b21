"""The evening's conclusions, which the report, terminal, artifacts and alerts only show."""

from dataclasses import dataclass

import pyarrow as pa

from varflow.data.schemas.base import COUNT, DAY, FLAG, NUMBER, PARTIAL, TEXT, Table, alike, table
from varflow.data.schemas.funds import FUND_TESTS, TRACKING_CONTRIBUTIONS

_FORECAST = {"estimator": TEXT, "horizon": COUNT, "holding_method": TEXT, "level": NUMBER}


@dataclass(frozen=True)
class RecordTable:
    """A table whose rows stay as they went out, with one row for each `key`. It has the columns
    `date`, `run_id` and `partial`. A row that is replaced goes to the table `superseded`."""

    table: Table
    key: list[str]
    superseded: Table


def record_table(rows: Table, key: list[str], superseded: str) -> RecordTable:
    """Declare a record, and the table of its superseded rows."""
    added = {
        "superseded_by": "the version that replaced the row",
        "reason": "why",
        "asked_by": "who asked; `varflow` where a whole figure replaced a partial one",
    }
    schema = pa.schema([*rows.schema, *(pa.field(name, TEXT) for name in added)])
    about = f"These are the rows of `{rows.name}` that were replaced, as they last stood."
    meanings = dict.fromkeys(rows.meanings, f"as in `{rows.name}`") | added
    return RecordTable(rows, key, Table(superseded, schema, about, meanings))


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
    partial=PARTIAL,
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
    share=(NUMBER, "the share of the book's gross exposure, if it is about some of its positions"),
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
    partial=PARTIAL,
    rescaled=(TEXT, "as JSON, the factors that put prices back in the units that they had then"),
)

RECORDS = {
    "published": record_table(PUBLISHED, ["series", "date"], "superseded"),
    "fund_tests": record_table(
        FUND_TESTS, ["series", "rule", "test", "date"], "superseded_fund_tests"
    ),
}

MONITORING_TABLES = (
    *(HEADLINES, NEW_EXCEPTIONS, LIMITS, NOTICES, ALERTS, TRACKING_CONTRIBUTIONS),
    *(rows for each in RECORDS.values() for rows in (each.table, each.superseded)),
)

SUBJECT_COLUMNS = {each.name: "series" for each in MONITORING_TABLES} | {"notices": "subject"}
"""These tables keep all series in one file, and this column tells them apart."""
