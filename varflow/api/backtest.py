"""Backtests of VaR and ES that came from another system."""

import warnings
from collections.abc import Hashable, Mapping
from os import PathLike
from typing import Literal

import pandas as pd

from varflow.api.backtest_result import BacktestResult
from varflow.data.config.loader import validated
from varflow.data.config.sources import ReadOptions
from varflow.data.readers import forecast_doubts
from varflow.data.readers.forecast_options import ForecastOptions
from varflow.data.readers.forecasts import read_forecasts
from varflow.riskmodels.backtests import plausibility
from varflow.riskmodels.backtests.columns import RECORD_COLUMNS, to_frame
from varflow.riskmodels.backtests.record import backtest_record, null_source
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.remedies import advising

_ONE_DAY_ONLY = ("plus_factor", "multiplier", "desk_test")


def backtest(
    data: str | PathLike[str] | pd.DataFrame,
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
    read_options: Mapping[str, str | None] | None = None,
) -> BacktestResult:
    """Test a record of VaR and ES forecasts against the P&L that followed them.

    Parameters
    ----------
    data : path or DataFrame
        A table with a row a day: the P&L, and the VaR and ES that were forecast for it. All are in
        one unit, which may be a currency or a return. Dated rows may be in any order.
    level : float
        The confidence level of VaR and ES, such as 0.99.
    pnl : str, optional
        The column of P&L or returns. By default each column is found by its header, and of a
        hypothetical and an actual P&L this is the hypothetical one.
    actual : str, optional
        The column of actual P&L, whose exceptions are counted beside those of `pnl`. The larger
        count sets the traffic light. It is looked for unless `pnl` is given or this is "none".
    var : str, optional
        The column of VaR.
    es : str, optional
        The column of ES, or "none" to leave ES out.
    date : str, optional
        The column of dates, which by default is found by its content. With "none", or without
        dates, the rows must run from oldest to newest.
    sign : {"positive", "negative"}, default "positive"
        The sign with which VaR and ES state a loss.
    losses : bool, default False
        Whether the P&L is positive for a loss.
    lag : int, default 0
        How many rows a forecast stands before its P&L: 1 if it is dated the evening it was made.
    horizon : int, default 1
        The trading days that each row's P&L and VaR cover. The tests allow for their overlap.
    units : {"decimal", "percent"}, optional
        The unit of returns. The Lopez and Fissler–Ziegel scores need this or `exposure`.
    exposure : float, optional
        The gross exposure, where the figures are in currency.
    force : bool, default False
        Test the figures even if their signs, units, level or horizon look wrong.
    seed : int, default 0
        Seeds the simulated p-values.
    read_options : mapping, optional
        Settles what a file leaves ambiguous. Its keys are "encoding", "separator", "decimal",
        "date_order" and "sheet".

    Returns
    -------
    BacktestResult
        A pandas series with the columns of the `backtests` table, and the headers that were used.
        `quantile_loss` is in the unit of the P&L, and `exception_rate` is a fraction.

    Raises
    ------
    InputError
        If the table cannot be read or, unless `force` is set, looks other than the arguments say.

    Warns
    -----
    UserWarning
        If the P&L does not move as outcomes over `horizon` days would.

    Examples
    --------
    A VaR of 100 is exceeded on 6 days of 250, where 2.5 are expected.

    >>> import pandas as pd
    >>> import varflow
    >>> record = pd.DataFrame({"pnl": [-120 if day % 42 == 9 else 15 for day in range(250)]})
    >>> result = varflow.backtest(record.assign(var=100), level=0.99)
    >>> result.exceptions, result.traffic_light, round(result.kupiec_p, 3)
    (6, 'amber', 0.059)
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
        reading=validated(ReadOptions, read_options or {}),
    )
    with advising("read_options"):
        result, cautions = backtest_table(data, options, seed)
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    return result


def backtest_table(
    data: str | PathLike[str] | pd.DataFrame, options: ForecastOptions, seed: int
) -> tuple[BacktestResult, list[str]]:
    """The result, and those of its notes that its reader must not miss."""
    figures = read_forecasts(data, options)
    doubts = forecast_doubts.doubts(figures, options)
    if doubts and not options.force:
        forced = options.spelled("force")
        raise InputError(f"{figures.source}: {doubts[0]} ({forced} tests the figures as they are)")
    cautions = list(forecast_doubts.cautions(figures, options))
    notes = [*figures.notes, *(f"forced, although {doubt}" for doubt in doubts), *cautions]
    notes += forecast_doubts.oddities(figures)
    exposure = options.whole
    if exposure is None and plausibility.typical(figures.var) < plausibility.LARGEST_DECIMAL_VAR:
        exposure = 1.0
        notes.append("no units were given, so the scores take the figures as decimal returns")

    level, horizon = float(options.level), int(options.horizon)
    overlap = forecast_doubts.overlapping_rows(figures, horizon)
    row = backtest_record(
        figures.dates,
        figures.pnl,
        figures.var,
        figures.es,
        level=level,
        horizon=overlap,
        exposure=exposure,
        nulls=null_source(seed),
        actual=figures.actual,
    )
    if not row["n"]:
        raise InputError(f"{figures.source}: no row to test has both a P&L and a VaR")
    if overlap < horizon:
        row.update(dict.fromkeys(_ONE_DAY_ONLY))
        notes.append(f"the rows are days apart, so each day is taken to lie in {overlap} of them")
    for note in notes:
        row.note(note)
    entries: dict[Hashable, object] = {"level": level, "horizon": horizon}
    entries |= {f"{role}_column": figures.names.get(role) for role in ("pnl", "var", "es")}
    entries |= to_frame([row], RECORD_COLUMNS).to_dict("records")[0]
    entries["actual_column"] = figures.names.get("actual")
    return BacktestResult(entries, dtype=object), cautions
