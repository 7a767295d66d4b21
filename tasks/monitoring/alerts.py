"""What someone should hear about a run: at most one alert of a kind for each series or limit."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from varflow.data.schemas.monitoring import ALERTS, LIMITS
from varflow.data.store.manifest import Manifest
from varflow.data.store.run import Run
from varflow.reports.figures import amount, percent
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.text import counted
from varflow.tasks.monitoring.wholeness import REASONS, STALE_CODES

Kind = Literal[
    "exception.new",
    "traffic-light.worsened",
    "limit.breached",
    "limit.unchecked",
    "fund.near_limit",
    "fund.breached",
    "fund.report_due",
    "fund.cured",
    "fund.overshootings",
    "series.stale",
    "series.partial",
    "series.failed",
    "record.changed",
    "run.stalled",
    "run.incomplete",
    "run.failed",
    "run.crashed",
]

Row = dict[str, Any]

_OF_NOTICE: dict[str, Kind] = {
    **dict.fromkeys(REASONS, "series.partial"),
    **dict.fromkeys(STALE_CODES, "series.stale"),
    "failed": "series.failed",
    "vanished": "series.failed",
    "latest_not_moved": "run.stalled",
    "no_new_price": "run.stalled",
    "record_damaged": "run.incomplete",
    "record_restored": "record.changed",
    "superseded": "record.changed",
    "fund_record_differs": "record.changed",
    "monitor_failed": "run.incomplete",
}


@dataclass(frozen=True)
class Alert:
    """A row of the `alerts` table. `details` are the figures that a program would want."""

    kind: Kind
    message: str
    series: str | None = None
    details: dict[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        head = {"event": f"varflow.{self.kind}", "series": self.series, "message": self.message}
        return head | self.details


def alert_table(alerts: Iterable[Alert]) -> pd.DataFrame:
    rows = [(each.kind, each.series, each.message, json.dumps(each.details)) for each in alerts]
    return pd.DataFrame(rows, columns=ALERTS.schema.names)


def alerts_of(run: Run) -> list[Alert]:
    """The alerts that a version raised."""
    return [
        Alert(row["kind"], row["text"], row["series"], json.loads(row["details"]))
        for row in run.rows("alerts").to_pylist()
    ]


def exception_alerts(manifest: Manifest, exceptions: pd.DataFrame) -> Iterator[Alert]:
    for series, rows in exceptions[exceptions["watched"]].groupby("series"):
        record = manifest.series[series]
        worst = rows.sort_values(["realized", "var"], ascending=[True, False]).iloc[0]
        days = sorted({f"{day:%Y-%m-%d}" for day in rows["target_date"]})
        message = (
            f"{series}: a {'restated ' if worst['restated'] else ''}loss of "
            f"{amount(-worst['realized'], record)} on {worst['target_date']:%Y-%m-%d} exceeded the "
            f"{percent(worst['level'])} VaR of {amount(worst['var'], record)} "
            f"({worst['estimator']})"
        )
        if len(days) > 1:
            message += f", the worst of {counted(len(days), 'day')} with a new exception"
        details = {"dates": days, "estimators": list(rows["estimator"].unique())}
        figures = {name: float(worst[name]) for name in ("level", "var", "realized")}
        yield Alert("exception.new", message, series, details | figures)


def light_alerts(lights: pd.DataFrame) -> Iterator[Alert]:
    for series, rows in lights.groupby("series"):
        changes = "; ".join(
            f"{row.estimator} at {percent(row.level)} from {row.traffic_light_before} to "
            f"{row.traffic_light}"
            for row in rows.itertuples()
        )
        message = f"{series}: the traffic light has worsened: {changes}"
        details = {"lights": rows.drop(columns="series").to_dict("records")}
        yield Alert("traffic-light.worsened", message, series, details)


def limit_alerts(limits: pd.DataFrame, raised: Sequence[Row]) -> Iterator[Alert]:
    """One for each limit that is not met, unless the same check is among those `raised` today."""
    known = [row | {"reason": None} for row in raised]
    for row in LIMITS.conform(limits).to_pylist():
        if row["status"] != "met" and row | {"reason": None} not in known:
            kind: Kind = "limit.breached" if row["status"] == "breached" else "limit.unchecked"
            details = {name: row[name] for name in ("limit", "var", "measure")}
            yield Alert(kind, f"{row['series']}: {row['reason']}", row["series"], details)


def notice_alerts(notices: Sequence[Notice], raised: Sequence[Notice]) -> Iterator[Alert]:
    """One for each notice that is worth waking someone for, and is not among those `raised`."""

    def about(notice: Notice) -> tuple[object, ...]:
        return notice.code, notice.subject or notice.date or notice.text, notice.date

    known = {about(each) for each in raised if each.severity != "note"}
    for each in dict.fromkeys(notices):
        is_accepted = each.code in REASONS and each.severity == "note"
        if each.code in _OF_NOTICE and not is_accepted and about(each) not in known:
            yield Alert(_OF_NOTICE[each.code], each.text, each.subject)
