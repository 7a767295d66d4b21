"""The tables of one series, as the pipeline and the Python API both give them."""

from collections.abc import Iterable

import pandas as pd

from varflow.riskmodels import forecast_rows as rows
from varflow.riskmodels.backtests.daily_lights import daily_lights
from varflow.riskmodels.backtests.tables import backtest_panel
from varflow.riskmodels.block import Block
from varflow.riskmodels.errors import InputError
from varflow.riskmodels.history import History
from varflow.riskmodels.marginals.diagnostics import series_diagnostics
from varflow.riskmodels.rolling import Menu, forecast_block
from varflow.riskmodels.stressed import stressed_risk

AS_OF_TABLES = ("skipped", "diagnostics")


def block_tables(block: Block, menu: Menu, *, newest: bool) -> dict[str, pd.DataFrame]:
    """One year's rows, the forecasts without their outcomes. The newest adds AS_OF_TABLES."""
    forecasts = forecast_block(block, menu)
    suited = {
        name: each for name, each in menu.estimators.items() if not each.unsuitable(block.history)
    }
    fits = rows.labelled(block, {name: each.fits(block) for name, each in suited.items()})
    tables = {
        "forecasts": rows.forecast_rows(block, menu, forecasts),
        "gaps": rows.gap_rows(block, menu, forecasts),
        "fallbacks": rows.fallback_rows(block, menu, forecasts),
        "fits": _from_start(fits, menu),
    }
    if newest:
        diagnostics = {name: each.diagnostics(block) for name, each in suited.items()}
        of_series = series_diagnostics(block.history, menu.settings)
        tables["diagnostics"] = rows.labelled(block, {None: of_series, **diagnostics})
        tables["skipped"] = rows.skipped_rows(block, forecasts)
    return tables


def record_tables(
    history: History, menu: Menu, forecasts: Iterable[pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """The tables that judge all the years' forecasts together."""
    panel = rows.to_panel(history, menu, forecasts)
    backtests, rankings = backtest_panel(panel, menu.settings.seed)
    stressed = _from_start(stressed_risk(history, menu.settings.levels, menu.horizons), menu)
    tables = {"backtests": backtests, "rankings": rankings, "stressed": stressed}
    tables["traffic_lights"] = daily_lights(panel)
    return {name: frame.assign(series=history.name) for name, frame in tables.items()}


def no_forecast_possible(skipped: pd.DataFrame) -> InputError:
    first = skipped.iloc[0]
    return InputError(
        f"{first['series']}: no forecast is possible ({first['estimator']}: {first['reason']})"
    )


def _from_start(frame: pd.DataFrame, menu: Menu) -> pd.DataFrame:
    return frame if frame.empty or menu.start is None else frame[frame["date"] >= menu.start]
