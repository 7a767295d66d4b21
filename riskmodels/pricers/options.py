"""Calls and puts of either exercise: their values, derivatives, changes and implied volatility."""

import math

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Floats, compiled
from varflow.riskmodels.pricers import black_scholes
from varflow.riskmodels.pricers.american import (
    Lattice,
    Puts,
    american_put,
    american_puts,
    european_put,
)
from varflow.riskmodels.pricers.black_scholes import (
    INSTANT,
    Greeks,
    Inputs,
    Scenarios,
    interpolate_moves,
)
from varflow.riskmodels.pricers.vector_math import exp, inlined

LOWEST_VOLATILITY = 0.001
HIGHEST_VOLATILITY = 20.0
_LEAST_TIME_VALUE = 1e-8  # of the strike
_BUMP = 0.01  # of the volatility, or of the spot's deviation until expiry
_RATE_BUMP = 1e-4


def values(inputs: Inputs, is_american: Bools) -> Floats:
    found = black_scholes.greeks(inputs).value
    if is_american.any():
        found[is_american] = _american_values(_part(inputs, is_american))
    return found


def greeks(inputs: Inputs, is_american: Bools, yields_follow: bool) -> Greeks:
    """Return the derivatives. With `yields_follow`, `rho` is for a rise in both rates."""
    found = black_scholes.greeks(inputs)
    if yields_follow:
        found = found._replace(rho=-inputs.time * found.value)
    if is_american.any():
        bumped = _american_greeks(_part(inputs, is_american), yields_follow)
        for column, own in zip(found, bumped, strict=True):
            column[is_american] = own
    return found


def pnl(inputs: Inputs, is_american: Bools, sizes: Floats, scenarios: Scenarios) -> Floats:
    """Return the change in the value of `sizes` of each option, as options by scenarios."""
    if not is_american.any():
        return black_scholes.option_pnl(inputs, sizes, scenarios)
    found = np.empty((len(sizes), scenarios.moves.shape[1]))
    for own, kernel in ((is_american, _american_pnl), (~is_american, black_scholes.option_pnl)):
        rows = scenarios.rows.compress(own, axis=1)
        weights = scenarios.weights.compress(own, axis=1)
        part = Scenarios(scenarios.moves, rows, weights, scenarios.time[own])
        found[own] = kernel(_part(inputs, own), sizes[own], part)
    return found


@compiled
def implied_volatilities(inputs: Inputs, is_american: Bools, premiums: Floats) -> Floats:
    """Return the volatility that gives each premium, or the nearest, or NaN for one that is NaN.

    Every low volatility fits a premium with no time value. The highest of them is taken, so that
    an option which is marked at nothing keeps its risk in a large move.
    """
    found = np.full(len(premiums), np.nan)
    for option in range(len(premiums)):
        unit, log_spot, interest, dividends = _as_put(inputs, option)
        target = premiums[option] / unit
        if math.isfinite(target + log_spot + interest):
            root = math.sqrt(inputs.time[option])
            put = log_spot, interest, dividends
            guess = _deviation(put, False, target, root, 0.3 * root)
            if is_american[option]:
                guess = _deviation(put, True, target, root, guess)
            found[option] = guess / root
    return found


@compiled
def _deviation(
    put: tuple[float, float, float], is_american: bool, target: float, root: float, guess: float
) -> float:
    """Solve by secants on the log of the time value, and halve the bracket where they leave it."""
    low = LOWEST_VOLATILITY * root
    high = HIGHEST_VOLATILITY * root
    floor = max(_put(put, is_american, low), 0.0)
    wanted = math.log(max(target - floor, _LEAST_TIME_VALUE))
    previous = guess
    missed = np.nan
    for _ in range(100):
        miss = math.log(max(_put(put, is_american, guess) - floor, 0.0)) - wanted
        if abs(miss) < 1e-12 or high - low < 1e-13 * high:
            break
        if miss > 0:
            high = guess
        else:
            low = guess
        following = guess - miss * (guess - previous) / (miss - missed)
        if math.isnan(missed):
            following = guess * (1 - min(max(miss, -0.2), 0.2) / 2)
        previous = guess
        missed = miss
        guess = following if low < following < high else math.sqrt(low * high)
    return guess


@inlined
def _put(put: tuple[float, float, float], is_american: bool, deviation: float) -> float:
    if is_american:
        return american_put(put[0], put[1], put[2], deviation)
    return european_put(put[0], put[1], put[2], deviation)


@inlined
def _as_put(inputs: Inputs, option: int) -> tuple[float, float, float, float]:
    """Return the equal put's strike, and then its log spot, interest and dividends."""
    spot = inputs.spot[option]
    strike = inputs.strike[option]
    interest = inputs.rate[option] * inputs.time[option]
    dividends = inputs.dividend_yield[option] * inputs.time[option]
    if inputs.sign[option] > 0:
        return spot, math.log(strike / spot), dividends, interest
    return strike, math.log(spot / strike), interest, dividends


@compiled
def _american_values(inputs: Inputs) -> Floats:
    found = np.empty(len(inputs.sign))
    for option in range(len(found)):
        unit, log_spot, interest, dividends = _as_put(inputs, option)
        deviation = inputs.volatility[option] * math.sqrt(inputs.time[option])
        found[option] = unit * american_put(log_spot, interest, dividends, deviation)
    return found


@compiled
def _american_pnl(inputs: Inputs, sizes: Floats, scenarios: Scenarios) -> Floats:
    count = scenarios.moves.shape[1]
    found = np.empty((len(sizes), count))
    moved = np.empty((3, count))
    volatility, rate, yields = moved[0], moved[1], moved[2]
    log_spot = np.empty(count)
    deviation = np.empty(count)
    interest = np.empty(count)
    dividends = np.empty(count)
    today = _american_values(inputs)
    for option in range(len(sizes)):
        unit, log_today, _, _ = _as_put(inputs, option)
        sign = inputs.sign[option]
        time = max(scenarios.time[option], INSTANT)
        own_rate = inputs.rate[option] * time
        own_yield = inputs.dividend_yield[option] * time
        own_deviation = inputs.volatility[option] * math.sqrt(time)
        spot = scenarios.moves[scenarios.rows[0, option]]
        fx = scenarios.moves[scenarios.rows[1, option]]
        interpolate_moves(moved, scenarios, option)
        for each in range(count):
            log_spot[each] = log_today - sign * spot[each]
            deviation[each] = own_deviation * exp(volatility[each])
            interest[each] = own_rate + rate[each] * time
            dividends[each] = own_yield + yields[each] * time
        follows = scenarios.weights[6, option] + scenarios.weights[7, option] > 0
        if sign > 0:
            puts = Puts(log_spot, dividends, interest, deviation)
            lattice = Lattice(own_yield, own_rate, own_deviation, follows, True)
        else:
            puts = Puts(log_spot, interest, dividends, deviation)
            lattice = Lattice(own_rate, own_yield, own_deviation, True, follows)
        worth = american_puts(puts, lattice)
        aged = abs(inputs.time[option] - time)
        for each in range(count):
            value = unit * exp(fx[each] + (sign > 0) * spot[each]) * worth[each]
            stir = abs(spot[each]) + abs(fx[each]) + abs(volatility[each]) + aged
            stir += abs(rate[each]) + abs(yields[each])
            found[option, each] = sizes[option] * (value - today[option]) if stir != 0 else 0.0
    return found


def _american_greeks(inputs: Inputs, yields_follow: bool) -> Greeks:
    def either_side(**steps: Floats | float) -> tuple[Floats, Floats]:
        up = {name: getattr(inputs, name) + step for name, step in steps.items()}
        down = {name: getattr(inputs, name) - step for name, step in steps.items()}
        return _american_values(inputs._replace(**up)), _american_values(inputs._replace(**down))

    value = _american_values(inputs)
    step = _BUMP * np.clip(inputs.volatility * np.sqrt(inputs.time), 0.01, 1)
    up, down = either_side(spot=step * inputs.spot)
    wider, narrower = either_side(volatility=_BUMP * inputs.volatility)
    dearer, cheaper = either_side(rate=_RATE_BUMP, dividend_yield=_RATE_BUMP * yields_follow)
    return Greeks(
        value,
        (up - down) / (2 * step),
        (up + down - 2 * value) / step**2,
        (wider - narrower) / (2 * _BUMP * inputs.volatility),
        (dearer - cheaper) / (2 * _RATE_BUMP),
    )


def _part(inputs: Inputs, chosen: Bools) -> Inputs:
    return Inputs(*(each[chosen] for each in inputs))
