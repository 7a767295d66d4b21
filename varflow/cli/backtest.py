"""`varflow backtest`: the tests of a run, for forecasts that came from another system."""

import json
import sys
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa

from varflow.api.backtest import backtest_table
from varflow.cli.file_options import INFERRED, FileOptions
from varflow.data.config.loader import validated
from varflow.data.config.sources import ReadOptions
from varflow.data.readers.forecast_options import ForecastOptions
from varflow.data.store.export import write_csv
from varflow.reports.terminal.backtest import print_backtest
from varflow.reports.terminal.console import say


def backtest(
    file: Path,
    /,
    *,
    level: float,
    pnl: str | None = None,
    actual: str | None = None,
    var: str | None = None,
    es: str | None = None,
    date: str | None = None,
    sign: Literal["positive", "negative"] = "positive",
    losses: bool = False,
    lag: int = 0,
    horizon: int = 1,
    units: Literal["decimal", "percent"] | None = None,
    exposure: float | None = None,
    force: bool = False,
    seed: int = 0,
    format: Literal["table", "json", "csv"] = "table",
    reading: FileOptions = INFERRED,
) -> int:
    """Backtest VaR and ES that came from another system.

    Parameters
    ----------
    file
        A table with a row a day: the P&L, and the VaR and ES that were forecast for it.
    level
        The confidence level of VaR and ES, such as 0.99.
    pnl
        The column of P&L or returns. Each column is found by its header if not given.
    actual
        The column of actual P&L, to count beside the hypothetical one; or `none`.
    var
        The column of VaR.
    es
        The column of ES, or `none` to leave it out.
    date
        The column of dates. Without one, or with `none`, rows must run from oldest to newest.
    sign
        The sign with which the file's VaR and ES state a loss.
    losses
        The P&L column is positive for a loss.
    lag
        How many rows a forecast stands before its P&L: 1 if VaR is dated the evening it was made.
    horizon
        The days that each row's P&L covers. The tests allow for the overlap of daily rows.
    units
        Whether returns are decimal or percent, for the Lopez and Fissler–Ziegel scores.
    exposure
        The gross exposure, for those scores where the figures are in currency.
    force
        Test the figures even if their signs, units, level or horizon look wrong.
    seed
        Seeds the simulated p-values.
    format
        How to print the result.
    """
    options = ForecastOptions(
        level=level,
        columns={"pnl": pnl, "actual": actual, "var": var, "es": es, "date": date},
        sign=sign,
        losses=losses,
        lag=lag,
        horizon=horizon,
        units=units,
        exposure=exposure,
        force=force,
        reading=validated(ReadOptions, vars(reading)),
        as_flags=True,
    )
    result, cautions = backtest_table(file, options, seed)
    for caution in cautions:
        say(f"Warning: {caution}", style="yellow", stderr=True)
    if format == "table":
        print_backtest(str(file), result)
        return 0
    plain = {str(name): _plain(value) for name, value in result.items()}
    if format == "json":
        print(json.dumps(plain, indent=2))
    else:
        write_csv([pa.RecordBatch.from_pylist([plain])], list(plain), sys.stdout)
    return 0


def _plain(value: object) -> object:
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    return None if pd.isna(value) else value
