"""Every requested estimator, horizon and holding rule on one block."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.columns import Columns, frame_of
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History, TradedHistory
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.panel import ONE_DAY_METHOD
from varflow.riskmodels.core.risk import NotApplicable, Reasons, Risk, any_reason, merged
from varflow.riskmodels.engine import rows
from varflow.riskmodels.engine.backtest import empty_panel, fill_panel, panel_columns
from varflow.riskmodels.engine.notices import series_cautions
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.rows import Forecast
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.horizons.revaluation import marked
from varflow.riskmodels.horizons.rules import left_to_books, one_day, over_horizon
from varflow.riskmodels.marginals.diagnostics import series_diagnostics

AS_OF_TABLES = ("skipped", "diagnostics")


def forecast_block(block: Block, plan: ForecastPlan) -> list[Forecast]:
    """Return the risk on a block's days, by every estimator, horizon and holding rule planned.

    A pair of estimator and rule that does not apply has no risk, and gives its reason instead.
    """
    forecasts = []
    # Days that lack history carry NaN through the arithmetic; `_settled` accounts for each.
    with np.errstate(all="ignore"):
        for name, estimator in plan.estimators.items():
            for horizon, method in plan.periods():
                if left_to_books(method, plan.holding_methods, block.history):
                    continue
                try:
                    risk = _settled(_on_desk(block, _risk(block, estimator, horizon, method)))
                    forecasts.append(Forecast(name, horizon, method, risk))
                except NotApplicable as reason:
                    forecasts.append(Forecast(name, horizon, method, None, str(reason)))
    return forecasts


def _risk(block: Block, estimator: Estimator, horizon: int, method: str) -> Risk:
    if reason := estimator.unsuitable(block.history):
        raise NotApplicable(reason)
    if method == ONE_DAY_METHOD:
        return one_day(block, estimator)
    return marked(over_horizon(block, estimator, horizon, method), block, estimator, method)


def _on_desk(block: Block, risk: Risk) -> Risk:
    """A book that holds nothing risky has a VaR of 0, and a desk that is not whole says so."""
    history, days = block.history, block.days
    if isinstance(history, TradedHistory):
        riskless, shortcomings = block.shared(
            TradedHistory, lambda: (history.riskless(days), history.shortcomings(days))
        )
    else:
        riskless, shortcomings = _exactly_hedged(block), {}
        if not riskless.any():
            return risk

    def at_risk(reasons: Reasons) -> Reasons:
        return {reason: mask & ~riskless for reason, mask in reasons.items()}

    def figures(values: Floats) -> Floats:
        return np.where(riskless[:, None], 0.0, values)

    return Risk(
        figures(risk.var),
        figures(risk.es),
        at_risk(risk.gaps),
        merged(shortcomings, at_risk(risk.fallbacks)),
        None if risk.var_error is None else figures(risk.var_error),
    )


def _exactly_hedged(block: Block) -> Bools:
    """The days up to which a portfolio's prices have moved and its P&L never has."""
    history, window = block.history, block.settings.window
    book = history.positions
    if book is None or history.returns[:window].any() or not book.log_returns[:window].any():
        return np.zeros(len(block.days), dtype=bool)
    never = np.cumsum(history.returns != 0) == 0
    return never[block.days] & (block.days + 1 >= window)


def _settled(risk: Risk) -> Risk:
    unsound = ~np.isfinite((risk.var + risk.es).sum(axis=1))
    gaps = _first_only(merged(risk.gaps, {"the calculation gave no finite value": unsound}))
    missing = any_reason(gaps, len(unsound))
    var = np.where(missing[:, None], np.nan, risk.var)
    # Where the whole tail is one value, rounding can leave ES a hair below VaR.
    es = np.where(np.abs(risk.es - var) <= 1e-12 * np.abs(var) + 1e-14, var, risk.es)
    es[missing] = np.nan
    fallbacks = _first_only({reason: days & ~missing for reason, days in risk.fallbacks.items()})
    return Risk(var, es, gaps, fallbacks, risk.var_error)


def _first_only(reasons: Reasons) -> Reasons:
    first = {}
    explained = np.zeros(1, dtype=bool)
    for reason, days in reasons.items():
        if (unexplained := days & ~explained).any():
            first[reason] = unexplained
            explained = explained | days
    return first


class SeriesTables(NamedTuple):
    """A series' rows of each table, in several parts, and the forecasts of its last day."""

    parts: list[tuple[str, pd.DataFrame]]
    tomorrow: pd.DataFrame
    notices: list[Notice]


def forecast_series(
    history: History, plan: ForecastPlan, each: Callable[..., Iterable[Any]] = map
) -> SeriesTables:
    """Forecast and backtest a whole series in memory. `each` maps a function over its years."""

    def year(days: Ints) -> dict[str, pd.DataFrame]:
        block = Block(history, days, plan.settings)
        made = block_columns(block, plan, newest=len(block.history) == len(history))
        tables = {name: frame_of(columns) for name, columns in made.items()}
        return tables | {"forecasts": rows.with_outcomes(tables["forecasts"], history)}

    years = list(each(year, plan.years(history).values()))
    forecasts = [tables["forecasts"] for tables in years if len(tables["forecasts"])]
    if not forecasts:
        raise no_forecast_possible(years[-1]["skipped"])
    panel = fill_panel(empty_panel(history, plan), forecasts)
    parts = [pair for tables in years for pair in tables.items()]
    parts += [(name, frame_of(x)) for name, x in panel_columns(history, plan, panel).items()]
    newest = forecasts[-1]
    tomorrow = newest[newest["date"] == history.dates[-1]]
    return SeriesTables(parts, tomorrow, list(series_cautions(history, newest)))


def block_columns(block: Block, plan: ForecastPlan, *, newest: bool) -> dict[str, Columns]:
    """Return a block's rows of each table, the forecasts without their outcomes.

    The block that ends the history is the `newest`, and adds AS_OF_TABLES.
    """
    forecasts = forecast_block(block, plan)
    suited = {
        name: each for name, each in plan.estimators.items() if not each.unsuitable(block.history)
    }
    fits = {name: each.fits(block) for name, each in suited.items()}
    tables = {
        "forecasts": rows.forecast_columns(block, plan, forecasts),
        "gaps": rows.gap_rows(block, plan, forecasts),
        "fallbacks": rows.fallback_rows(block, plan, forecasts),
        "fits": rows.labelled(block, fits, plan.start),
    }
    if newest:
        diagnostics = {name: each.diagnostics(block) for name, each in suited.items()}
        of_series = series_diagnostics(block.history.as_held(int(block.days[-1])), plan.settings)
        tables["diagnostics"] = rows.labelled(block, {None: of_series, **diagnostics})
        tables["skipped"] = rows.skipped_rows(block, forecasts)
    return tables


def no_forecast_possible(skipped: pd.DataFrame) -> InputError:
    first = skipped.iloc[0]
    return InputError(
        f"{first['series']}: no forecast is possible ({first['estimator']}: {first['reason']})"
    )
