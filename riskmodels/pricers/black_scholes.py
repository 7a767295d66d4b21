"""The Black–Scholes–Merton value of European options, its derivatives, and its changes."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.pricers.vector_math import exp, inlined, normal_cdf

INSTANT = 1e-18  # years, which stand for none so that the formula stays finite


class Inputs(NamedTuple):
    """An entry for each option. `sign` is 1 for a call and −1 for a put. `time` is in years and
    above zero. The rate and the dividend yield are continuously compounded decimals."""

    sign: Floats
    spot: Floats
    strike: Floats
    time: Floats
    rate: Floats
    dividend_yield: Floats
    volatility: Floats


class Greeks(NamedTuple):
    """An option's value V, with S·∂V/∂S, S²·∂²V/∂S², ∂V/∂σ and ∂V/∂r."""

    value: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    rho: Floats


def greeks(inputs: Inputs) -> Greeks:
    sign, time = inputs.sign, inputs.time
    asset = inputs.spot * np.exp(-inputs.dividend_yield * time)
    cash = inputs.strike * np.exp(-inputs.rate * time)
    deviation = inputs.volatility * np.sqrt(time)
    d1 = np.log(asset / cash) / deviation + deviation / 2
    held = sign * asset * special.ndtr(sign * d1)
    borrowed = sign * cash * special.ndtr(sign * (d1 - deviation))
    density = asset * np.exp(-(d1**2) / 2) / math.sqrt(2 * math.pi)
    return Greeks(
        held - borrowed, held, density / deviation, density * np.sqrt(time), borrowed * time
    )


class Scenarios(NamedTuple):
    """What moves some options. `moves` is factors by scenarios.

    `rows` and `weights` are eight parts by options: the underlying, the currency of the premium,
    and two each for the volatility, the rate and the dividend yield. `time` is the years that each
    option has left in the scenarios, which may be none.
    """

    moves: Floats
    rows: Ints
    weights: Floats
    time: Floats


@compiled
def option_pnl(inputs: Inputs, sizes: Floats, scenarios: Scenarios) -> Floats:
    """Return the change in the value of `sizes` of each option, as options by scenarios."""
    pnl = np.empty((len(sizes), scenarios.moves.shape[1]))
    moved = np.empty((3, pnl.shape[1]))
    volatility, rate, dividends = moved[0], moved[1], moved[2]
    for option in range(len(sizes)):
        sign = inputs.sign[option]
        log_spot = math.log(inputs.spot[option])
        log_strike = math.log(inputs.strike[option])
        before = inputs.time[option]
        today = _value(
            sign,
            log_spot - inputs.dividend_yield[option] * before,
            log_strike - inputs.rate[option] * before,
            inputs.volatility[option] * math.sqrt(before),
        )
        time = max(scenarios.time[option], INSTANT)
        log_asset = log_spot - inputs.dividend_yield[option] * time
        log_cash = log_strike - inputs.rate[option] * time
        deviation = inputs.volatility[option] * math.sqrt(time)
        spot = scenarios.moves[scenarios.rows[0, option]]
        fx = scenarios.moves[scenarios.rows[1, option]]
        interpolate_moves(moved, scenarios, option)
        size = sizes[option]
        change = pnl[option]
        for each in range(len(change)):
            # The value is in proportion to both legs, so the currency's move goes into each.
            value = _value(
                sign,
                log_asset + spot[each] + fx[each] - dividends[each] * time,
                log_cash - rate[each] * time + fx[each],
                deviation * exp(volatility[each]),
            )
            stir = abs(spot[each]) + abs(fx[each]) + abs(volatility[each]) + abs(before - time)
            stir += abs(rate[each]) + abs(dividends[each])
            change[each] = size * (value - today) if stir != 0 else 0.0
    return pnl


@inlined
def interpolate_moves(moved: Floats, scenarios: Scenarios, option: int) -> None:
    """Fill three rows with the moves of one option's volatility, rate and dividend yield."""
    for row in range(3):
        part = 2 * row + 2
        below = scenarios.moves[scenarios.rows[part, option]]
        above = scenarios.moves[scenarios.rows[part + 1, option]]
        lower = scenarios.weights[part, option]
        upper = scenarios.weights[part + 1, option]
        found = moved[row]
        for each in range(len(found)):
            found[each] = lower * below[each] + upper * above[each]


@inlined
def _value(sign: float, log_asset: float, log_cash: float, deviation: float) -> float:
    d1 = (log_asset - log_cash) / deviation + deviation / 2
    held = exp(log_asset) * normal_cdf(sign * d1)
    return sign * (held - exp(log_cash) * normal_cdf(sign * (d1 - deviation)))
