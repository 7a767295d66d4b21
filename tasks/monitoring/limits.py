"""Each configured limit, held against a version's newest VaR."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import pandas as pd

from varflow.data.config.operations import Limit
from varflow.data.store.run import Run
from varflow.reports.figures import amount, percent
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.estimators.registry import headline_estimator


@dataclass(frozen=True)
class LimitCheck:
    """`day` is that of the forecast, and None for a credit book or an unchecked limit."""

    limit: Limit
    status: Literal["met", "breached", "unchecked"]
    message: str
    var: float | None = None
    day: date | None = None


def check_limits(run: Run) -> list[LimitCheck]:
    """The limits in the version's own configuration. One that matches nothing is never "met"."""
    checks = []
    for limit in map(Limit.model_validate, run.manifest.configuration.get("limits", ())):
        try:
            checks.append(_check(run, limit))
        except InputError as error:
            message = f"{limit.series}: its VaR limit of {limit.var:,.10g} was not checked: {error}"
            checks.append(LimitCheck(limit, "unchecked", message))
    return checks


def _check(run: Run, limit: Limit) -> LimitCheck:
    manifest = run.manifest
    if limit.series in manifest.failures:
        raise InputError("it failed in this run")
    if limit.series in manifest.series:
        return _check_forecast(run, limit)
    books = [book["name"] for book in manifest.configuration["credit"]]
    if limit.series in books:
        return _check_credit(run, limit)
    raise InputError(unknown("series", limit.series, [*manifest.series, *books]))


def _check_forecast(run: Run, limit: Limit) -> LimitCheck:
    series, configured = run.manifest.series[limit.series], run.manifest.configuration
    if series.kind == "instrument" and limit.var >= 1:
        raise InputError("an instrument's VaR is a decimal log return, so 3% is written 0.03")
    rows = run.tomorrow(limit.series).dropna(subset="var")
    if rows.empty:
        raise InputError(f"it has no forecast after {series.last_date}")
    rows = _only(rows, "level", limit.level or max(configured["levels"]))
    rows = _only(rows, "horizon", limit.horizon or min(configured["horizons"]))
    rows = _only(rows, "estimator", limit.estimator or headline_estimator(rows["estimator"]))
    row = _only(rows, "holding_method", limit.holding_method).iloc[0]
    model = row["estimator"] + ("" if row["horizon"] == 1 else f", {row['holding_method']}")
    model += ", fallback" if row["status"] == "fallback" else ""
    figure = (
        f"{row['horizon']}-day {percent(row['level'])} VaR after {series.last_date} ({model}) "
        f"is {amount(row['var'], series)}"
    )
    return _verdict(limit, row["var"], figure, amount(limit.var, series), series.last_date)


def _check_credit(run: Run, limit: Limit) -> LimitCheck:
    if limit.horizon or limit.holding_method:
        raise InputError("a credit book has no horizon or holding method")
    rows = run.table("credit", limit.series)
    rows = _only(rows, "level", limit.level or rows["level"].max())
    row = _only(rows.dropna(subset="var"), "method", limit.estimator).iloc[0]
    figure = f"{percent(row['level'])} credit VaR ({row['method']}) is {row['var']:,.10g}"
    return _verdict(limit, row["var"], figure, f"{limit.var:,.10g}", None)


def _only(rows: pd.DataFrame, column: str, wanted: Any) -> pd.DataFrame:
    chosen = rows if wanted is None else rows[rows[column] == wanted]
    if chosen.empty:
        present = ", ".join(map(str, rows[column].unique())) or "none"
        raise InputError(f"no forecast has the {column} {wanted}; there are: {present}")
    return chosen


def _verdict(limit: Limit, var: float, figure: str, ceiling: str, day: date | None) -> LimitCheck:
    breached = var > limit.var
    message = f"{limit.series}: {figure}, {'over' if breached else 'within'} its limit of {ceiling}"
    return LimitCheck(limit, "breached" if breached else "met", message, float(var), day)
