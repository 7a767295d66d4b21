"""Each configured limit, held against a version's newest figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from varflow.data.config.limits import Limit
from varflow.data.schemas.monitoring import LIMITS
from varflow.data.store.run import Run
from varflow.reports.figures import amount, money, percent
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.estimators.registry import headline_estimator
from varflow.riskmodels.horizons.revaluation import headline_method
from varflow.riskmodels.instruments.registry import ABBREVIATIONS, SENSITIVITIES
from varflow.tasks.monitoring.headline import KEY
from varflow.tasks.monitoring.wholeness import Doubts
from varflow.tasks.runtime.guard import failing_alone

Row = dict[str, Any]

_NAMES = {"var": "VaR", "es": "ES", **ABBREVIATIONS}


def check_limits(
    run: Run,
    headlines: pd.DataFrame,
    doubts: Doubts,
    instead: Mapping[str, pd.DataFrame] | None = None,
) -> pd.DataFrame:
    """The `limits` table. A limit is `met` only on a current figure of the whole series.

    A series with `doubts` has no such figure, but may still be over its limit. Tables in `instead`
    stand in for the version's own, with one day's rows as "forecasts": so a trade is tried.
    """
    manifest = run.manifest
    limits = [Limit.model_validate(each) for each in manifest.configuration.get("limits", ())]
    if manifest.scope == "narrowed":
        known = {*manifest.series, *manifest.failures, *run.subjects()}
        limits = [limit for limit in limits if limit.series in known]
    figures = _Figures(run, dict(headlines[["series", "estimator"]].to_numpy()), instead or {})
    rows = [_check(figures, limit, doubts.get(limit.series, ())) for limit in limits]
    return LIMITS.typed(pd.DataFrame(rows, columns=LIMITS.schema.names))


@dataclass(frozen=True)
class _Figures:
    run: Run
    headline_estimators: Mapping[str, str]
    instead: Mapping[str, pd.DataFrame]

    def newest(self, table: str, series: str) -> pd.DataFrame:
        if table in self.instead:
            return self.instead[table][self.instead[table]["series"] == series]
        rows = self.run.tomorrow(series) if table == "forecasts" else self.run.table(table, series)
        return rows[rows["date"] == rows["date"].max()]


def _check(figures: _Figures, limit: Limit, doubts: Sequence[Notice]) -> Row:
    row: Row = {"series": limit.series, "limit": limit.ceiling, "measure": limit.figure}
    causes: list[str] = []
    # One limit's fault must not hide another's breach.
    with failing_alone(f"Checking the limit of {limit.series}", causes.append, (MemoryError,)):
        try:
            row |= _measured(figures, limit)
        except InputError as error:
            causes.append(str(error))
    if not causes and not doubts:
        return row
    if not causes and row["status"] == "breached":
        return row | {"reason": f"{row['reason']}, though it is not whole: {doubts[0].text}"}
    cause = causes[0] if causes else f"{doubts[0].text}. The last figure: {row['reason']}"
    reason = f"its {_name(limit)} limit of {limit.ceiling:,.10g} was not checked: {cause}"
    return row | {"status": "unchecked", "reason": reason}


def _measured(figures: _Figures, limit: Limit) -> Row:
    manifest = figures.run.manifest
    if limit.series in manifest.failures:
        raise InputError(f"it failed in this run: {manifest.failures[limit.series]}")
    if limit.series in manifest.series:
        return _of_forecast(figures, limit) if limit.caps_a_forecast else _of_book(figures, limit)
    books = [book["name"] for book in manifest.configuration["credit"]]
    if limit.series in books:
        return _of_credit(figures.run, limit)
    if (book := limit.series.partition("/")[0]) in manifest.failures:
        raise InputError(f"its book failed in this run: {manifest.failures[book]}")
    raise InputError(unknown("series", limit.series, [*manifest.series, *books]))


def _of_forecast(figures: _Figures, limit: Limit) -> Row:
    manifest = figures.run.manifest
    series, configured = manifest.series[limit.series], manifest.configuration
    if series.kind == "instrument":
        limit.check_suits_an_instrument()
    rows = figures.newest("forecasts", limit.series).dropna(subset="var")
    if rows.empty:
        raise InputError(f"it has no forecast after {series.last_date}")
    rows = _only(rows, "level", limit.level or max(configured["levels"]))
    rows = _only(rows, "horizon", limit.horizon or min(configured["horizons"]))
    headline = figures.headline_estimators.get(limit.series)
    estimator = limit.estimator or headline or headline_estimator(rows["estimator"])
    rows = _only(rows, "estimator", estimator)
    method = limit.holding_method
    if method is None and rows["holding_method"].nunique() > 1:
        has_options = figures.newest("sensitivities", limit.series)[["gamma", "vega"]].any(
            axis=None
        )
        method = headline_method(rows["holding_method"], not has_options)
    row = _only(rows, "holding_method", method).iloc[0]
    model = row["estimator"] + ("" if row["horizon"] == 1 else f", {row['holding_method']}")
    model += ", fallback" if row["status"] == "fallback" else ""
    value = row[limit.measure]
    figure = (
        f"{row['horizon']}-day {percent(row['level'])} {_name(limit)} after {series.last_date} "
        f"({model}) is {amount(value, series)}"
    )
    ceiling = amount(limit.ceiling, series)
    if series.kind == "instrument":
        ceiling += f" (a log return of {limit.ceiling:g})"
    return dict(row[["date", *KEY]]) | _compared(limit, value, figure, ceiling)


def _of_book(figures: _Figures, limit: Limit) -> Row:
    """A stress loss, the size of a sensitivity, or a capital figure."""
    if limit.scenario is not None:
        rows = figures.newest("scenarios", limit.series)
        if limit.scenario not in set(rows["scenario"]):
            raise InputError(unknown("scenario", limit.scenario, rows["scenario"]))
        rows = rows[rows["scenario"] == limit.scenario]
        what, values = f"the loss in the scenario {limit.scenario!r}", -rows["pnl"]
    elif limit.currency or limit.tenor:
        rows = figures.newest("key_rates", limit.series)
        for key, wanted in (("currency", limit.currency), ("tenor", limit.tenor)):
            if wanted and wanted not in set(rows[key]):
                raise InputError(f"its curves have an {unknown(key, wanted, rows[key])}")
            rows = rows[rows[key] == wanted] if wanted else rows
        what, values = (
            f"the size of its {_name(limit)}",
            pd.Series([abs(rows[limit.measure].sum())]),
        )
    elif limit.measure in SENSITIVITIES:
        rows = figures.newest("sensitivities", limit.series)
        what, values = f"the size of its {_name(limit)}", rows[limit.measure].abs()
    else:
        rows = figures.newest("capital", limit.series)
        rows = rows[rows["measure"] == limit.measure]
        what, values = limit.measure, rows["value"]
    if rows.empty:
        raise InputError(f"this version has no {_name(limit)} for it")
    row, value = rows.iloc[0], values.iloc[0]
    if pd.isna(value):
        raise InputError(row["note"] if pd.notna(row.get("note")) else "the figure is missing")
    figure = f"{what} on {row['date']:%Y-%m-%d} is {money(value)}"
    return {"date": row["date"]} | _compared(limit, value, figure, money(limit.ceiling))


def _of_credit(run: Run, limit: Limit) -> Row:
    limit.check_suits_a_credit_book()
    rows = run.table("credit", limit.series)
    rows = _only(rows, "level", limit.level or rows["level"].max())
    row = _only(rows.dropna(subset=limit.measure), "method", limit.estimator).iloc[0]
    value = row[limit.measure]
    figure = f"{percent(row['level'])} credit {_name(limit)} ({row['method']}) is {value:,.10g}"
    model = {"estimator": row["method"], "level": row["level"]}
    return model | _compared(limit, value, figure, f"{limit.ceiling:,.10g}")


def _name(limit: Limit) -> str:
    return (
        limit.figure.replace(limit.measure, _NAMES.get(limit.measure, limit.measure), 1)
        if limit.scenario is None
        else limit.figure
    )


def _only(rows: pd.DataFrame, column: str, wanted: Any) -> pd.DataFrame:
    chosen = rows if wanted is None else rows[rows[column] == wanted]
    if chosen.empty:
        present = ", ".join(map(str, rows[column].unique())) or "none"
        raise InputError(f"no forecast has the {column} {wanted}; there are: {present}")
    return chosen


def _compared(limit: Limit, value: float, figure: str, ceiling: str) -> Row:
    breached = value > limit.ceiling
    return {
        "var": float(value),
        "status": "breached" if breached else "met",
        "reason": f"{figure}, {'over' if breached else 'within'} its limit of {ceiling}",
    }
