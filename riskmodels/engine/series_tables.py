"""The tables of one series, as the pipeline and the Python API both give them."""

from collections.abc import Iterable

import pandas as pd

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.columns import Columns, frame_of
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine import forecast_rows as rows
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.record_tables import empty_panel, fill_panel, panel_columns
from varflow.riskmodels.engine.rolling import forecast_block
from varflow.riskmodels.marginals.diagnostics import series_diagnostics

AS_OF_TABLES = ("skipped", "diagnostics")


def block_tables(block: Block, plan: ForecastPlan, *, newest: bool) -> dict[str, pd.DataFrame]:
    """`block_columns` as frames."""
    return {k: frame_of(each) for k, each in block_columns(block, plan, newest=newest).items()}


def block_columns(block: Block, plan: ForecastPlan, *, newest: bool) -> dict[str, Columns]:
    """A block's rows of each table, the forecasts without their outcomes. The block that ends the
    history is the `newest`, and adds AS_OF_TABLES."""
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


def record_tables(
    history: History, plan: ForecastPlan, forecasts: Iterable[pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """The tables that judge all the years' forecasts together."""
    panel = fill_panel(empty_panel(history, plan), forecasts)
    return {name: frame_of(each) for name, each in panel_columns(history, plan, panel).items()}


def no_forecast_possible(skipped: pd.DataFrame) -> InputError:
    first = skipped.iloc[0]
    return InputError(
        f"{first['series']}: no forecast is possible ({first['estimator']}: {first['reason']})"
    )
