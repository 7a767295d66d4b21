"""Forecasts and backtests from a frame of prices, with no Prefect and no store."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, Literal

import pandas as pd
import pyarrow as pa

from varflow.data.config.forecasting import Forecasting
from varflow.data.config.loader import validated
from varflow.data.config.operations import Compute
from varflow.data.config.sources import PriceOptions
from varflow.data.market.bars import Bars
from varflow.data.market.quality import jump_warnings
from varflow.data.readers.prices.reader import prices_from_frame
from varflow.data.schemas.base import as_frame
from varflow.data.schemas.catalogue import TABLES
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import texts
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.engine.cautions import cautions, gain_cautions
from varflow.riskmodels.engine.forecast_rows import with_outcomes
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.series import check_forecastable, instrument_history
from varflow.riskmodels.engine.series_tables import (
    block_tables,
    no_forecast_possible,
    record_tables,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """The tables that a run would publish, and the series that failed, each with its reason.

    `tomorrow` holds the forecasts made on each series' last date.
    """

    tomorrow: pd.DataFrame = field(repr=False)
    forecasts: pd.DataFrame = field(repr=False)
    backtests: pd.DataFrame = field(repr=False)
    rankings: pd.DataFrame = field(repr=False)
    stressed: pd.DataFrame = field(repr=False)
    fits: pd.DataFrame = field(repr=False)
    diagnostics: pd.DataFrame = field(repr=False)
    skipped: pd.DataFrame = field(repr=False)
    gaps: pd.DataFrame = field(repr=False)
    fallbacks: pd.DataFrame = field(repr=False)
    quality: pd.DataFrame = field(repr=False)
    failures: dict[str, str]


def forecast(
    prices: pd.DataFrame | pd.Series,
    *,
    symbol: str | None = None,
    estimators: Sequence[str] | None = None,
    levels: Sequence[float] = (0.975, 0.99),
    horizons: Sequence[int] = (1, 10),
    holding_methods: Sequence[str] | None = None,
    window: int = 250,
    fit_window: int = 1000,
    start: date | str | None = None,
    engine: Literal["fast", "arch"] = "fast",
    seed: int = 0,
    models: Mapping[str, Mapping[str, Any]] | None = None,
) -> Results:
    """Rolling VaR and ES for every series in `prices`, and their backtests.

    `prices` has dates in its index or a column, and is either closes, one column a series; or
    open, high, low and close, with a symbol column or yfinance's two header levels if there are
    several series. `symbol` names a single series. The other arguments are the configuration's
    keys, and None means all.

    Raises InputError for a bad argument, or if no series can be forecast. If only some fail, they
    are in `failures` and a warning names them.
    """
    if not isinstance(prices, pd.DataFrame | pd.Series):
        raise InputError(f"prices must be a pandas frame or series, not {type(prices).__name__}")
    keys: dict[str, object] = {"estimators": estimators, "levels": levels, "horizons": horizons}
    keys |= {"holding_methods": holding_methods, "window": window, "fit_window": fit_window}
    keys |= {"start": start, "engine": engine, "seed": seed, "models": models}
    plan = validated(Forecasting, {k: v for k, v in keys.items() if v is not None}).plan()
    read = prices_from_frame(prices, validated(PriceOptions, {"symbol": symbol, "kind": "price"}))

    parts: dict[str, list[pa.Table]] = defaultdict(list)
    failures, last_dates = dict(read.failures), {}
    for name, bars in read.series.items():
        try:
            for table, rows in _series_tables(bars, plan):
                parts[table].append(TABLES[table].conform(rows).cast(TABLES[table].schema))
            last_dates[name] = pd.Timestamp(bars.dates[-1])
        except InputError as error:
            failures[name] = str(error)
    if not last_dates:
        raise InputError("\n".join(failures.values()))
    notices = [*jump_warnings(read.series.values()), *cautions(plan)]
    for message in (*failures.values(), *texts(notices, "warning")):
        warnings.warn(message, stacklevel=2)
    names = [each.name for each in fields(Results) if each.name in TABLES]
    tables = {name: as_frame(pa.concat_tables(parts[name])) for name in names}
    rows = tables["forecasts"]
    tomorrow = rows[rows["date"] == rows["series"].map(last_dates)].reset_index(drop=True)
    return Results(**tables, tomorrow=tomorrow, failures=failures)


def _series_tables(bars: Bars, plan: ForecastPlan) -> list[tuple[str, pd.DataFrame]]:
    history = instrument_history(bars.symbol, bars.prices)
    check_forecastable(history, plan)

    def year(days: Ints) -> dict[str, pd.DataFrame]:
        block = Block(history, days, plan.settings)
        tables = block_tables(block, plan, newest=len(block.history) == len(history))
        return tables | {"forecasts": with_outcomes(tables["forecasts"], history)}

    with ThreadPoolExecutor(Compute().thread_count()) as pool:
        years = list(pool.map(year, plan.years(history).values()))
    forecasts = [tables["forecasts"] for tables in years if len(tables["forecasts"])]
    if not forecasts:
        raise no_forecast_possible(years[-1]["skipped"])
    for notice in gain_cautions(history, forecasts[-1]):
        warnings.warn(notice.text, stacklevel=3)
    whole = record_tables(history, plan, forecasts) | {"quality": bars.quality}
    return [pair for tables in (*years, whole) for pair in tables.items()]
