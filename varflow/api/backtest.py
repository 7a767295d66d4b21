"""Backtests of VaR and ES that came from another system."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from typing import Literal

import numpy as np
import pandas as pd

from varflow.data.config.loader import validated
from varflow.data.config.sources import ReadOptions
from varflow.data.readers.forecasts import Forecasts, read_forecasts
from varflow.riskmodels.backtests import plausibility
from varflow.riskmodels.backtests.columns import RECORD_COLUMNS, to_frame
from varflow.riskmodels.backtests.record import backtest_record, null_source
from varflow.riskmodels.core.bounds import check_horizon, check_level
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.numerics import Floats

_SIGNS = {"positive": 1.0, "negative": -1.0}
_WHOLE_IN_UNITS = {"decimal": 1.0, "percent": 100.0}


def backtest(
    data: str | PathLike[str] | pd.DataFrame,
    *,
    level: float,
    pnl: str | None = None,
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
) -> pd.Series:
    """Every test and score of the `backtests` table, for a file or frame with a row a day.

    `pnl`, `var`, `es` and `date` name the columns, if their usual names do not; "none" leaves ES
    or the dates out. `sign` is that with which VaR and ES state a loss, and `losses` says that the
    P&L is positive for one. A forecast stands `lag` rows before its P&L, which covers `horizon`
    days. The Lopez and Fissler–Ziegel scores need the `units` of returns, or else the `exposure`.
    `read_options` settle an ambiguous file: encoding, separator, decimal, date_order and sheet.

    Raises InputError for unreadable figures and, unless `force` is set, for figures whose signs,
    units or levels look wrong. What is undefined is null, and `notes` says why.
    """
    level, horizon = float(check_level(level)), check_horizon(horizon)
    exposure = _stated_exposure(units, exposure)
    if sign not in _SIGNS:
        raise InputError(unknown("sign", str(sign), _SIGNS))
    if lag != int(lag) or lag < 0:
        raise InputError(f"lag {lag} must be a whole number of rows, 0 or more")
    given = {"pnl": pnl, "var": var, "es": es, "date": date}
    read = read_forecasts(data, given, validated(ReadOptions, read_options or {}))
    figures = replace(
        read,
        pnl=-read.pnl if losses else read.pnl,
        var=_lagged(_SIGNS[sign] * read.var, int(lag)),
        es=_lagged(_SIGNS[sign] * read.es, int(lag)),
    )
    doubts = [*_other_levels(figures, level), *_doubts(figures, sign, losses, units)]
    if doubts and not force:
        raise InputError(f"{read.source}: {doubts[0]} (--force tests the figures as they are)")

    notes = [*read.notes, *(f"forced, although {doubt}" for doubt in doubts), *_oddities(figures)]
    if exposure is None and plausibility.typical(figures.var) < plausibility.LARGEST_DECIMAL_VAR:
        exposure = 1.0
        notes.append("no units were given, so the scores take the figures as decimal returns")
    row = backtest_record(
        figures.dates,
        figures.pnl,
        figures.var,
        figures.es,
        level=level,
        horizon=horizon,
        exposure=exposure,
        nulls=null_source(seed),
    )
    if not row["n"]:
        raise InputError(f"{read.source}: no row to test has both a P&L and a VaR")
    for note in notes:
        row.note(note)
    columns = {f"{role}_column": read.names.get(role) for role in ("pnl", "var", "es")}
    results = to_frame([row], RECORD_COLUMNS).to_dict("records")[0]
    return pd.Series({"level": level, "horizon": horizon, **columns, **results}, dtype=object)


def _stated_exposure(units: str | None, exposure: float | None) -> float | None:
    if units is None:
        if exposure is not None and not 0 < exposure < np.inf:
            raise InputError(f"exposure {exposure:g} must be a positive amount")
        return exposure
    if exposure is not None:
        raise InputError("give the units for returns, or the exposure for currency, but not both")
    if units not in _WHOLE_IN_UNITS:
        raise InputError(unknown("units", str(units), _WHOLE_IN_UNITS))
    return _WHOLE_IN_UNITS[units]


def _lagged(values: Floats, lag: int) -> Floats:
    return np.append(np.full(min(lag, len(values)), np.nan), values)[: len(values)]


def _other_levels(figures: Forecasts, level: float) -> Iterator[str]:
    """A desk's file often has VaR at 99% beside ES at 97.5%."""
    for role, remedy in (("var", "correct --level"), ("es", "pass --es none")):
        stated = figures.stated_level(role)
        if stated is not None and not np.isclose(stated, level):
            yield f"{figures.names[role]!r} looks to be at {stated:g}, not {level:g}, so {remedy}"


def _doubts(figures: Forecasts, sign: str, losses: bool, units: str | None) -> Iterator[str]:
    """Reasons to think that a verdict would judge the file's conventions, not its model."""
    pnl, var, es = (repr(figures.names.get(role)) for role in ("pnl", "var", "es"))
    other = next(name for name in _SIGNS if name != sign)
    if plausibility.mostly_negative(figures.var):
        yield f"the sign looks reversed: VaR {var} is mostly {other}, so try --sign {other}"
    elif plausibility.mostly_negative(figures.es):
        yield f"ES {es} and VaR {var} have opposite signs: reverse one, or pass --es none"
    elif plausibility.mostly_negative(figures.es - figures.var):
        yield f"ES {es} is mostly below VaR {var}: they are swapped, or differ in level or units"
    if figures.names_losses and not losses:
        yield f"the sign looks reversed: if {pnl} is positive for a loss, pass --losses"
    elif plausibility.never_a_loss(figures.pnl):
        remedy = "leave out" if losses else "pass"
        yield f"{pnl} shows no loss on any day: if its sign is reversed, {remedy} --losses"

    size = plausibility.typical(figures.var)
    for name, other_size in (
        (f"P&L {pnl}", plausibility.outcome_size(figures.pnl)),
        (f"ES {es}", plausibility.typical(figures.es)),
    ):
        if plausibility.units_differ(size, other_size):
            yield (
                f"the units look different: VaR {var} is about {size:.3g} and {name} about "
                f"{other_size:.3g}, so put them in the same units"
            )
    if units is not None and size > _WHOLE_IN_UNITS[units]:
        yield f"VaR {var} is about {size:.3g}, which is over 100% in {units} units"


def _oddities(figures: Forecasts) -> Iterator[str]:
    """What is tested or left out as it stands, but should be seen."""
    for oddity, rows in {
        "rows with a VaR but no P&L, or the reverse": np.isnan(figures.pnl) ^ np.isnan(figures.var),
        "rows whose VaR is not a loss": figures.var <= 0,
        "rows whose ES is below their VaR": figures.es < figures.var,
    }.items():
        if rows.any():
            first = figures.places[rows.argmax()]
            yield f"{oddity}: {np.count_nonzero(rows):,}, the first at {first}"
