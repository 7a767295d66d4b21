"""Forecasts and backtests from a frame of prices, with no Prefect and no store."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields
from datetime import UTC, date, datetime
from typing import Any, Literal

import pandas as pd
import pyarrow as pa

from varflow.data.config.forecasting import Forecasting
from varflow.data.config.loader import validated
from varflow.data.config.operations import Compute
from varflow.data.config.sources import PriceOptions, Units
from varflow.data.market.alarms import finding_warnings
from varflow.data.market.bars import Bars
from varflow.data.market.false_days import without_future
from varflow.data.readers.prices.price_file import PriceFile
from varflow.data.readers.prices.reader import prices_from_frame
from varflow.data.schemas.base import as_frame
from varflow.data.schemas.catalogue import TABLES
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import texts
from varflow.riskmodels.core.remedies import advising
from varflow.riskmodels.engine.forecast import forecast_series
from varflow.riskmodels.engine.notices import cautions
from varflow.riskmodels.engine.plan import ForecastPlan, check_forecastable
from varflow.riskmodels.engine.price_history import instrument_history


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """What `varflow.forecast` returns: the tables that a run would publish, as pandas frames.

    VaR and ES are losses in decimal log returns, so 0.025 is a fall of about 2.5%. A row's `date`
    is the evening on which the forecast was made. docs/tables.md describes every column.

    Attributes
    ----------
    tomorrow : pandas.DataFrame
        The rows of `forecasts` made on each series' last date.
    forecasts : pandas.DataFrame
        `var` and `es` for each series, date, estimator, horizon, holding method and level, with
        the log return that followed in `realized`.
    backtests : pandas.DataFrame
        The exceptions, test results and traffic light of each record of forecasts.
    rankings : pandas.DataFrame
        The estimators of each series, in the order of their scores.
    stressed : pandas.DataFrame
        VaR and ES over each series' worst window.
    fits, diagnostics : pandas.DataFrame
        The parameters of the fitted models, and the tests of their residuals.
    skipped : pandas.DataFrame
        The estimators that do not suit a series, each with the reason.
    gaps : pandas.DataFrame
        The days on which an estimator gave no forecast, with the reason.
    fallbacks : pandas.DataFrame
        The days on which a simpler method stood in for an estimator.
    quality : pandas.DataFrame
        Whatever was odd, dropped or altered in the input.
    failures : dict of str to str
        Each series that could not be forecast, with the reason.

    Examples
    --------
    >>> import pandas as pd
    >>> import varflow
    >>> days = pd.bdate_range("2020-01-01", periods=300)
    >>> returns = pd.Series([0.01, -0.02, 0.01] * 100, days, name="fund")
    >>> results = varflow.forecast(
    ...     returns, kind="return", units="log", estimators=["hs"], levels=[0.99], horizons=[1]
    ... )
    >>> print(results.tomorrow[["series", "estimator", "var", "es"]].to_string(index=False))
    series estimator  var   es
      fund        hs 0.02 0.02
    >>> len(results.forecasts), results.failures
    (51, {})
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
    kind: Literal["price", "return"] | None = None,
    units: Units | None = None,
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
    """Rolling value at risk (VaR) and expected shortfall (ES) of each series, and their backtests.

    Each day's forecast uses only the days up to it. Nothing is written to disk.

    Parameters
    ----------
    prices : pandas.DataFrame or pandas.Series
        Daily prices or returns, with the dates in the index or in a column. Either each column is
        a series, or the columns are the open, high, low and close, and perhaps an adjusted close.
        Several such series take a symbol column, or yfinance's two header levels.
    symbol : str, optional
        The name of a single series. By default the frame names it, or else it is "prices".
    kind : {"price", "return"}, optional
        What the figures are. By default they are prices, unless their header says "return".
    units : {"decimal", "percent", "log", "log_percent", "gross"}, optional
        The units of returns: a rise of 1% is 0.01, 1, 0.00995, 0.995 or 1.01. By default their size
        tells decimals from percent, and their header tells whether they are log returns.
    estimators : sequence of str, optional
        Names from docs/estimators.md, such as "hs" and "combined". By default, all of them.
    levels : sequence of float
        Confidence levels, as fractions: 0.99 is the loss exceeded on one day in a hundred.
    horizons : sequence of int
        Holding periods, in trading days.
    holding_methods : sequence of str, optional
        The rules that give a horizon of over one day, such as "sqrt_time". By default, all.
    window : int
        The number of past returns in the sample of a historical estimator.
    fit_window : int
        The number of past returns to which a model such as GARCH is fitted.
    start : datetime.date or str, optional
        The first day to forecast on. By default, the first with enough history.
    engine : {"fast", "arch"}
        Whether varflow's own optimiser fits the models, or the slower one of the arch package.
    seed : int
        The seed of every simulation, so that a call can be repeated exactly.
    models : mapping, optional
        Variants of the estimators by name, each as a `[models.NAME]` table of the configuration.

    Returns
    -------
    Results
        The forecasts and their backtests. VaR and ES are losses in decimal log returns.

    Raises
    ------
    InputError
        For a bad argument, or if no series can be forecast.

    Warns
    -----
    UserWarning
        For each series that failed while others did not, and for suspect prices.

    Examples
    --------
    The S&P 500 from 1999 to 2018 comes with the arch package.

    >>> import varflow
    >>> from arch.data import sp500
    >>> results = varflow.forecast(
    ...     sp500.load(), symbol="SP500", estimators=["hs"], levels=[0.99], horizons=[1]
    ... )
    >>> print(results.tomorrow[["series", "date", "var"]].round({"var": 4}).to_string(index=False))
    series       date    var
     SP500 2018-12-31 0.0334
    """
    if not isinstance(prices, pd.DataFrame | pd.Series):
        raise InputError(f"prices must be a pandas frame or series, not {type(prices).__name__}")
    keys: dict[str, object] = {"estimators": estimators, "levels": levels, "horizons": horizons}
    keys |= {"holding_methods": holding_methods, "window": window, "fit_window": fit_window}
    keys |= {"start": start, "engine": engine, "seed": seed, "models": models}
    plan = validated(Forecasting, {k: v for k, v in keys.items() if v is not None}).plan()
    read = _read(prices, symbol, kind, units)

    parts: dict[str, list[pa.Table]] = defaultdict(list)
    failures = dict(read.failures)
    last_dates, notices = {}, list(cautions(plan))
    for name, given in read.series.items():
        try:
            bars = without_future(given, datetime.now(UTC))
            for table, rows in _series_tables(bars, plan):
                parts[table].append(TABLES[table].conform(rows).cast(TABLES[table].schema))
            last_dates[name] = pd.Timestamp(bars.dates[-1])
            notices += finding_warnings(bars, None, hints=False)
        except InputError as error:
            failures[name] = str(error)
    if not last_dates:
        raise InputError("\n".join(failures.values()))
    for message in (*failures.values(), *texts(notices, "warning")):
        warnings.warn(message, stacklevel=2)
    names = [each.name for each in fields(Results) if each.name in TABLES]
    tables = {name: as_frame(pa.concat_tables(parts[name])) for name in names}
    rows = tables["forecasts"]
    tomorrow = rows[rows["date"] == rows["series"].map(last_dates)].reset_index(drop=True)
    return Results(**tables, tomorrow=tomorrow, failures=failures)


def _read(
    prices: pd.DataFrame | pd.Series, symbol: str | None, kind: str | None, units: Units | None
) -> PriceFile:
    if kind not in (None, "price", "return"):
        raise InputError(f"kind: {unknown('value', str(kind), ('price', 'return'))}")
    options = validated(PriceOptions, {"symbol": symbol, "kind": kind, "units": units})
    with advising("frames"):
        read = prices_from_frame(prices, options)
    if any(bars.kind == "yield" for bars in read.series.values()):  # only its header said so
        return _read(prices, symbol, "price", None)
    return read


def _series_tables(bars: Bars, plan: ForecastPlan) -> list[tuple[str, pd.DataFrame]]:
    history = instrument_history(bars.symbol, bars.prices)
    check_forecastable(history, plan)
    with ThreadPoolExecutor(Compute().thread_count()) as pool:
        made = forecast_series(history, plan, pool.map)
    for notice in made.notices:
        warnings.warn(notice.text, stacklevel=3)
    return [*made.parts, ("quality", bars.quality)]
