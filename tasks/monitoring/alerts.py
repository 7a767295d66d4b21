"""What someone should hear about a run: at most one alert of a kind for each series or limit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd
import pyarrow as pa

from varflow.data.config.operations import Alerts
from varflow.data.store.run import Run
from varflow.reports.figures import amount, counted, percent
from varflow.riskmodels.estimators.registry import headline_estimator
from varflow.tasks.monitoring.changes import new_exceptions, predecessors, worse_lights
from varflow.tasks.monitoring.limits import LimitCheck, check_limits
from varflow.tasks.publish import RunResult

Kind = Literal[
    "exception.new",
    "traffic-light.worsened",
    "limit.breached",
    "limit.unchecked",
    "series.failed",
    "run.failed",
    "run.crashed",
]

_UNREADABLE = (OSError, pa.ArrowException)


@dataclass(frozen=True)
class Alert:
    kind: Kind
    message: str
    series: str | None = None
    details: dict[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        head = {"event": f"varflow.{self.kind}", "series": self.series, "message": self.message}
        return head | self.details


@dataclass
class Review:
    """A version's news. `exceptions` has every estimator's, one frame a series."""

    exceptions: list[pd.DataFrame] = field(default_factory=list)
    limits: list[LimitCheck] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def review_run(result: RunResult, watch: Alerts) -> Review:
    """Only a run that has just become `latest` raises alerts, so a rerun repeats none."""
    run, review = result.run, Review()
    earlier = predecessors(run)
    for series in run.manifest.series:
        # A series that failed yesterday is compared with the last version that had it.
        before = next((each for each in earlier if series in each.manifest.series), None)
        try:
            _review_series(review, run, before, series, watch)
        except _UNREADABLE:
            review.warnings.append(
                f"{series}: the version before is damaged, so only the last day was searched for "
                "new exceptions; `varflow verify` names the file"
            )
            _review_series(review, run, None, series, watch)
    if result.is_latest:
        review.limits = check_limits(run)
        review.warnings += [check.message for check in review.limits if check.status != "met"]
        review.alerts[:0] = _limit_alerts(review.limits, run, earlier)
    review.alerts += [
        Alert("series.failed", why, name) for name, why in run.manifest.failures.items()
    ]
    if not (result.is_latest and (result.published or result.displaced)):
        review.alerts.clear()
    return review


def _review_series(
    review: Review, run: Run, before: Run | None, series: str, watch: Alerts
) -> None:
    exceptions = new_exceptions(run, before, series)
    lights = None if before is None else worse_lights(run, before, series)
    review.exceptions.append(exceptions)

    configured = run.manifest.configuration
    available = run.table("backtests", series, ["estimator"])["estimator"]
    estimators = watch.estimators or [headline_estimator(available)]
    levels = watch.levels or [max(configured["levels"])]

    def watched(rows: pd.DataFrame) -> pd.DataFrame:
        shortest = rows["horizon"] == min(configured["horizons"])
        return rows[shortest & rows["estimator"].isin(estimators) & rows["level"].isin(levels)]

    if len(rows := watched(exceptions)):
        review.alerts.append(_exception_alert(run, series, rows))
    if lights is not None and len(rows := watched(lights)):
        review.alerts.append(_light_alert(series, rows))


def _exception_alert(run: Run, series: str, rows: pd.DataFrame) -> Alert:
    record = run.manifest.series[series]
    worst = rows.sort_values(["realized", "var"], ascending=[True, False]).iloc[0]
    days = sorted({f"{day:%Y-%m-%d}" for day in rows["target_date"]})
    message = (
        f"{series}: a loss of {amount(-worst['realized'], record)} on "
        f"{worst['target_date']:%Y-%m-%d} exceeded the {percent(worst['level'])} VaR of "
        f"{amount(worst['var'], record)} ({worst['estimator']})"
    )
    if len(days) > 1:
        message += f", the worst of {counted(len(days), 'day')} with a new exception"
    details = {"dates": days, "estimators": list(rows["estimator"].unique())}
    figures = {name: float(worst[name]) for name in ("level", "var", "realized")}
    return Alert("exception.new", message, series, details | figures)


def _light_alert(series: str, rows: pd.DataFrame) -> Alert:
    changes = "; ".join(
        f"{row.estimator} at {percent(row.level)} from {row.traffic_light_before} to "
        f"{row.traffic_light}"
        for row in rows.itertuples()
    )
    message = f"{series}: the traffic light has worsened: {changes}"
    return Alert("traffic-light.worsened", message, series, {"lights": rows.to_dict("records")})


def _limit_alerts(
    checks: Sequence[LimitCheck], run: Run, earlier: Sequence[Run]
) -> Iterator[Alert]:
    """A breach is raised again on each day that it lasts, but once for any one forecast."""
    try:
        known = check_limits(earlier[0]) if earlier and checks else []
    except _UNREADABLE:
        known = []
    for check in checks:
        details = {"limit": check.limit.var, "var": check.var}
        if check.status == "breached" and check not in known:
            yield Alert("limit.breached", check.message, check.limit.series, details)
        elif check.status == "unchecked" and (
            check not in known or earlier[0].manifest.as_of != run.manifest.as_of
        ):
            yield Alert("limit.unchecked", check.message, check.limit.series, details)
