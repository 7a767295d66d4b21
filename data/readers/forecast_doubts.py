"""Reasons to think that a verdict would judge a file's conventions, and not its model."""

from collections.abc import Iterator

import numpy as np

from varflow.data.readers import forecast_headers as headers
from varflow.data.readers.forecast_options import LEAVE_OUT, SIGNS, ForecastOptions
from varflow.data.readers.forecasts import Forecasts
from varflow.riskmodels.backtests import plausibility
from varflow.riskmodels.core.numerics import Floats


def doubts(figures: Forecasts, options: ForecastOptions) -> list[str]:
    """What stops a backtest unless it is forced, each with its remedy."""
    checks = (_other_terms, _reversed_forecasts, _reversed_outcomes, _other_units)
    return [doubt for check in checks for doubt in check(figures, options)]


def cautions(figures: Forecasts, options: ForecastOptions) -> Iterator[str]:
    """Signs of a wrong verdict that are too uncertain to stop it."""
    overlap = overlapping_rows(figures, options.horizon)
    for role, outcomes in _outcomes(figures):
        name = figures.names[role]
        if plausibility.lacks_overlap(outcomes, overlap):
            yield (
                f"{name!r} does not move like overlapping {options.horizon}-day sums: if it is one "
                "day's P&L, the verdict is too kind"
            )
        elif overlap == 1 and plausibility.is_cumulative(outcomes):
            yield (
                f"{name!r} moves like a running total or a sum of several days, but is tested as "
                "if each row stood alone"
            )


def oddities(figures: Forecasts) -> Iterator[str]:
    """What is tested or left out as it stands, but should be seen."""
    if not figures.dated:
        yield "there are no dates, so the rows are taken to run from oldest to newest"
    for oddity, rows in {
        "rows with a VaR but no P&L, or the reverse": np.isnan(figures.pnl) ^ np.isnan(figures.var),
        "rows whose VaR is not a loss": figures.var <= 0,
        "rows whose ES is below their VaR": figures.es < figures.var,
    }.items():
        if rows.any():
            first = figures.rows[rows.argmax()]
            yield f"{oddity}: {np.count_nonzero(rows):,}, the first at row {first}"


def overlapping_rows(figures: Forecasts, horizon: int) -> int:
    """How many rows' outcomes share a day: `horizon` for daily rows, and fewer for sparser ones."""
    if not figures.dated or len(figures.dates) < 2:
        return int(horizon)
    days = figures.dates.astype("datetime64[D]")
    spacing = max(float(np.median(np.busday_count(days[:-1], days[1:]))), 1.0)
    return int(np.ceil(horizon / spacing))


def _outcomes(figures: Forecasts) -> Iterator[tuple[str, Floats]]:
    yield "pnl", figures.pnl
    if figures.actual is not None:
        yield "actual", figures.actual


def _other_terms(figures: Forecasts, options: ForecastOptions) -> Iterator[str]:
    """A desk's file often has VaR at 99% beside ES at 97.5%, or ten-day VaR beside daily P&L."""
    no_es = f"pass {options.spelled('es', LEAVE_OUT)}"
    for role, place, level, horizon in sorted(figures.statements, key=lambda s: s.role != "var"):
        if level is not None and not np.isclose(level, options.level):
            remedy = no_es if role == "es" else f"pass {options.spelled('level', level)}"
            yield f"{place} puts it at {level:g}, not {options.level:g}, so {remedy}"
        if horizon is not None and horizon != options.horizon:
            remedy = no_es if role == "es" else _horizon_remedy(figures, options, horizon)
            yield f"{place} gives a {horizon}-day horizon, not {options.horizon}-day, so {remedy}"


def _horizon_remedy(figures: Forecasts, options: ForecastOptions, stated: int) -> str:
    """Stating the horizon helps only if the P&L and the VaR both have it."""
    horizons = {each.horizon for each in figures.statements if each.role != "es"} - {None}
    option = options.spelled("horizon", stated)
    if len(horizons) > 1:
        return "give a P&L and a VaR that cover the same days"
    if plausibility.lacks_overlap(figures.pnl, overlapping_rows(figures, stated)):
        return (
            f"give a one-day VaR, since the P&L looks like one day's; or first sum the P&L over "
            f"{stated} days and then pass {option}"
        )
    return f"pass {option} if the P&L and the VaR both have it"


def _reversed_forecasts(figures: Forecasts, options: ForecastOptions) -> Iterator[str]:
    var, es = (repr(figures.names.get(role)) for role in ("var", "es"))
    other = next(name for name in SIGNS if name != options.sign)
    no_es = f"pass {options.spelled('es', LEAVE_OUT)}"
    if plausibility.mostly_negative(figures.var):
        remedy = options.spelled("sign", other)
        yield f"the sign looks reversed: VaR {var} is mostly {other}, so try {remedy}"
    elif plausibility.mostly_negative(figures.es):
        yield f"ES {es} and VaR {var} have opposite signs: reverse one, or {no_es}"
    elif plausibility.mostly_negative(figures.es - figures.var):
        yield f"ES {es} is mostly below VaR {var}: they are swapped, or differ in level or units"


def _reversed_outcomes(figures: Forecasts, options: ForecastOptions) -> Iterator[str]:
    losses = options.spelled("losses")
    if len({headers.names_losses(figures.names[role]) for role, _ in _outcomes(figures)}) > 1:
        yield (
            f"only one of {figures.names['pnl']!r} and {figures.names['actual']!r} is called a "
            f"loss: give them one sign and one name, or pass {options.spelled('actual', LEAVE_OUT)}"
        )
    for role, outcomes in _outcomes(figures):
        name = figures.names[role]
        if headers.names_losses(name) and not options.losses:
            yield f"the sign looks reversed: if {name!r} is positive for a loss, pass {losses}"
        elif plausibility.never_a_loss(outcomes):
            remedy = f"{'leave out' if options.losses else 'pass'} {losses}"
            if plausibility.is_cumulative(outcomes):
                yield f"{name!r} looks like a value or a running total: give its daily changes"
            else:
                yield f"{name!r} shows no loss on any day: if its sign is reversed, {remedy}"


def _other_units(figures: Forecasts, options: ForecastOptions) -> Iterator[str]:
    var, size = figures.names["var"], plausibility.typical(figures.var)
    sizes = {role: plausibility.outcome_size(outcomes) for role, outcomes in _outcomes(figures)}
    if "es" in figures.names:
        sizes["es"] = plausibility.typical(figures.es)
    for role, other_size in sizes.items():
        name = figures.names[role]
        if plausibility.units_differ(size, other_size):
            yield (
                f"the units look different: VaR {var!r} is about {size:.3g} and {name!r} about "
                f"{other_size:.3g}, so put them in the same units"
            )
        if len({headers.stated_currency(var), headers.stated_currency(name)} - {None}) > 1:
            yield f"{var!r} and {name!r} name different currencies, so convert one"
    if options.units is not None and options.whole is not None and size > options.whole:
        yield f"VaR {var!r} is about {size:.3g}, which is over 100% in {options.units} units"
