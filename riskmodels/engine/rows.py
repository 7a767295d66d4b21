"""A block's forecasts as the rows of tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.columns import Columns, Labels, frame_of, from_rows
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints
from varflow.riskmodels.core.risk import Reasons, Risk
from varflow.riskmodels.engine.plan import ForecastPlan

_PAIR = ["series", "estimator", "horizon", "holding_method"]


@dataclass(frozen=True, eq=False)
class Forecast:
    """One estimator at one horizon. In `risk`, gaps are NaN and a day has at most one gap reason.

    `risk` is None for a pair that has no meaning for the series, and `left_out` says why.
    """

    estimator: str
    horizon: int
    holding_method: str
    risk: Risk | None
    left_out: str | None = None


def forecast_rows(block: Block, plan: ForecastPlan, forecasts: Sequence[Forecast]) -> pd.DataFrame:
    """`forecast_columns` as a frame; `with_outcomes` completes it."""
    return frame_of(forecast_columns(block, plan, forecasts))


def forecast_columns(block: Block, plan: ForecastPlan, forecasts: Sequence[Forecast]) -> Columns:
    """The rows of `forecasts` by estimator, horizon, method, level and date, without outcomes."""
    made = [(each, each.risk) for each in forecasts if each.risk is not None]
    levels, dates = np.array(plan.settings.levels), block.history.dates[block.days]
    shape = (len(made), len(levels), len(dates))
    var, es, error = np.full((3, *shape), np.nan)
    reason_codes = np.full((len(made), len(dates)), -1)
    reasons: dict[str, int] = {}
    for row, (_, risk) in enumerate(made):
        var[row], es[row] = risk.var.T, risk.es.T
        if risk.var_error is not None:
            error[row] = risk.var_error.T
        for reason, days in risk.fallbacks.items():
            reason_codes[row, days] = reasons.setdefault(reason, len(reasons))

    present = ~np.isnan(var) & _reported(dates, plan)
    pair, level, day = np.nonzero(present)
    exposure, codes = block.history.exposures(block.days)[day], reason_codes[pair, day]
    return {
        "series": Labels.repeated(block.history.name, len(day)),
        "date": dates.astype("datetime64[ms]")[day],
        "estimator": Labels.of([each.estimator for each, _ in made], pair),
        "horizon": np.array([each.horizon for each, _ in made], dtype=np.int64)[pair],
        "holding_method": Labels.of([each.holding_method for each, _ in made], pair),
        "level": levels[level],
        "var": var[present] * exposure,
        "es": es[present] * exposure,
        "status": Labels(["ok", "fallback"], (codes >= 0).astype(np.int64)),
        "reason": Labels([*reasons], codes),
        "var_error": error[present] * exposure,
    }


def outcomes(history: History, dates: Dates, horizons: Ints) -> tuple[Dates, Floats]:
    """The target date and the outcome of each forecast made on `dates`; NaT and NaN if unknown."""
    day, realized = _day_index(history, dates), np.empty(len(dates))
    for horizon in np.flatnonzero(np.bincount(horizons)).tolist():
        chosen = horizons == horizon
        realized[chosen] = history.realized(horizon, int(day.min()))[day[chosen]]
    later = np.append(history.dates, np.datetime64("NaT")).astype("datetime64[ms]")
    return later[np.minimum(day + horizons, len(history))], realized


def with_outcomes(rows: pd.DataFrame, history: History) -> pd.DataFrame:
    """Add or refresh each forecast's target date, outcome and exception."""
    target_dates, realized = outcomes(history, rows["date"].to_numpy(), rows["horizon"].to_numpy())
    return rows.assign(
        target_date=target_dates,
        realized=realized,
        exception=pd.arrays.BooleanArray(realized < -rows["var"].to_numpy(), np.isnan(realized)),
    )


def gap_rows(block: Block, plan: ForecastPlan, forecasts: Iterable[Forecast]) -> Columns:
    return _span_rows(block, plan, forecasts, lambda risk: risk.gaps)


def fallback_rows(block: Block, plan: ForecastPlan, forecasts: Iterable[Forecast]) -> Columns:
    return _span_rows(block, plan, forecasts, lambda risk: risk.fallbacks)


def skipped_rows(block: Block, forecasts: Iterable[Forecast]) -> Columns:
    """The pairs with no forecast on the block's last day, and why."""
    rows = []
    for each in forecasts:
        gaps = each.risk.gaps if each.risk else {}
        reason = each.left_out or next((why for why, days in gaps.items() if days[-1]), None)
        if reason:
            rows.append((*_pair(block, each), reason))
    return from_rows(rows, [*_PAIR, "reason"])


def labelled(
    block: Block, frames: Mapping[Any, pd.DataFrame | None], start: np.datetime64 | None = None
) -> Columns:
    """Estimators' own rows from the date `start` on, under their series' and estimators' names."""
    given = {name: frame for name, frame in frames.items() if frame is not None and len(frame)}
    parts = [
        {column: values.to_numpy() for column, values in each.items()} for each in given.values()
    ]
    if not parts:
        return {}
    columns = {str(name): np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns["date"] = dates = columns["date"].astype("datetime64[ms]")
    columns["estimator"] = np.repeat(np.array([*given], object), [*map(len, given.values())])
    columns["series"] = np.full(len(dates), block.history.name, object)
    return {name: each[dates >= start] if start else each for name, each in columns.items()}


def _day_index(history: History, dates: Dates) -> Ints:
    return np.searchsorted(history.dates.astype(dates.dtype).view(np.int64), dates.view(np.int64))


def _reported(dates: Dates, plan: ForecastPlan) -> Bools:
    return np.ones(len(dates), dtype=bool) if plan.start is None else dates >= plan.start


def _pair(block: Block, forecast: Forecast) -> tuple[str, str, int, str]:
    return block.history.name, forecast.estimator, forecast.horizon, forecast.holding_method


def _span_rows(
    block: Block, plan: ForecastPlan, forecasts: Iterable[Forecast], pick: Callable[[Risk], Reasons]
) -> Columns:
    dates = block.history.dates[block.days].astype("datetime64[ms]")
    reported = _reported(dates, plan)

    rows = []
    for each in forecasts:
        reasons = pick(each.risk) if each.risk else {}
        spans = [(why, dates[days & reported]) for why, days in reasons.items()]
        own = [(*_pair(block, each), why, on[0], on[-1], len(on)) for why, on in spans if len(on)]
        rows += sorted(own, key=lambda row: row[-3])
    return from_rows(rows, [*_PAIR, "reason", "first_date", "last_date", "days"])
