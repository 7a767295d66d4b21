"""The Black–Scholes–Merton value of European options, its derivatives, and its changes."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.pricers.vector_math import exp, inlined, normal_cdf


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


@compiled
def option_pnl(inputs: Inputs, sizes: Floats, moves: Floats, rows: Ints, weights: Floats) -> Floats:
    """Options by scenarios: the change in the value of `sizes` of each, fully revalued.

    `moves` has a row for each factor. `rows` holds five of them for each option: its underlying,
    volatility and currency, and the two zero rates between which `weights` places its expiry.
    """
    pnl = np.empty((len(sizes), moves.shape[1]))
    for option in range(len(sizes)):
        sign, time, size = inputs.sign[option], inputs.time[option], sizes[option]
        log_asset = math.log(inputs.spot[option]) - inputs.dividend_yield[option] * time
        log_cash = math.log(inputs.strike[option]) - inputs.rate[option] * time
        deviation = inputs.volatility[option] * math.sqrt(time)
        today = _value(sign, log_asset, log_cash, deviation)
        spot, volatility = moves[rows[0, option]], moves[rows[1, option]]
        fx, below, above = moves[rows[2, option]], moves[rows[3, option]], moves[rows[4, option]]
        weight, change = weights[option], pnl[option]
        for each in range(len(change)):
            rate = below[each] + weight * (above[each] - below[each])
            # The value is in proportion to both legs, so the currency's move goes into each.
            value = _value(
                sign,
                log_asset + spot[each] + fx[each],
                log_cash - rate * time + fx[each],
                deviation * exp(volatility[each]),
            )
            moved = abs(spot[each]) + abs(volatility[each]) + abs(fx[each]) + abs(rate)
            change[each] = size * (value - today) if moved != 0 else 0.0
    return pnl


@inlined
def _value(sign: float, log_asset: float, log_cash: float, deviation: float) -> float:
    d1 = (log_asset - log_cash) / deviation + deviation / 2
    held = exp(log_asset) * normal_cdf(sign * d1)
    return sign * (held - exp(log_cash) * normal_cdf(sign * (d1 - deviation)))
