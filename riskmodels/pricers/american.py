"""American puts, by the method of Andersen, Lake and Offengenden (2016).

Every put here has a strike of 1 and one unit of time left. So `interest` and `dividends` are the
two rates times the years to expiry, and `deviation` is the volatility times their root. A call is
the put with the spot and strike exchanged, and the two rates too.

What early exercise adds is an integral over the exercise boundary, which does not depend on the
spot. Scenarios therefore share boundaries, which are solved on a lattice of volatilities and rates.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from varflow.riskmodels.core.numerics import Floats, Ints, compiled, compiled_simd
from varflow.riskmodels.pricers.vector_math import exp, inlined, normal_cdf

_NODES = 8  # the times at which the boundary is solved
_INNER = 8  # the points of each integral in the boundary's equation
_OUTER = 15  # and of the premium's
_PASSES = 6
_NEGLIGIBLE = 2e-6  # of the strike
_TREE_STEPS = 400

_DEVIATION_STEP = 0.25  # of its logarithm
_RATE_STEP = 0.02  # of its fourth root, so the lattice is finer where interest matters more
_REACH = 16  # the lattice's steps to each side
_SIDE = 2 * _REACH + 1


def _quadrature(points: int) -> tuple[Floats, Floats]:
    """Return Gauss's rule on (0, 1) in the angle of sin², which smooths a root at either end."""
    places, weights = np.polynomial.legendre.leggauss(points)
    angles = (places + 1) * np.pi / 4
    return np.sin(angles) ** 2, weights * np.sin(2 * angles) * np.pi / 4


def _interpolation(left: Floats) -> Floats:
    """Return each node's weight at some times to expiry. A further node, at expiry, is always 0."""
    known = chebvander(2 * np.sqrt(np.append(0, _LEFT)) - 1, _NODES)
    wanted = chebvander(2 * np.sqrt(left) - 1, _NODES)
    return np.ascontiguousarray(np.linalg.solve(known.T, wanted.T)[1:])


_LEFT = ((1 - np.cos(np.arange(1, _NODES + 1) * np.pi / _NODES)) / 2) ** 2
_INNER_TIMES, _INNER_WEIGHTS = (np.outer(each, _LEFT).ravel() for each in _quadrature(_INNER))
_INNER_ROOTS = np.sqrt(_INNER_TIMES)
_TO_INNER = _interpolation(np.tile(_LEFT, _INNER) - _INNER_TIMES)
_OUTER_TIMES, _OUTER_WEIGHTS = _quadrature(_OUTER)
_OUTER_ROOTS = np.sqrt(_OUTER_TIMES)
_TO_OUTER = _interpolation(np.append(1 - _OUTER_TIMES, 1))


class Puts(NamedTuple):
    """One put in each of some scenarios."""

    log_spot: Floats
    interest: Floats
    dividends: Floats
    deviation: Floats


class Lattice(NamedTuple):
    """The put on which a lattice is centred, and which of its rates move with the curve."""

    interest: float
    dividends: float
    deviation: float
    interest_moves: bool
    dividends_move: bool


@inlined
def european_put(log_spot: float, interest: float, dividends: float, deviation: float) -> float:
    d1 = (log_spot + interest - dividends) / deviation + deviation / 2
    cash = exp(-interest) * normal_cdf(deviation - d1)
    return cash - exp(log_spot - dividends) * normal_cdf(-d1)


@compiled
def american_put(log_spot: float, interest: float, dividends: float, deviation: float) -> float:
    value = european_put(log_spot, interest, dividends, deviation)
    spot = exp(log_spot)
    if not _is_ever_exercised(interest, dividends):
        return max(value, 1 - spot)
    if interest < 0:  # it is exercised between two boundaries
        return max(_by_tree(log_spot, interest, dividends, deviation), value, 1 - spot)
    boundary = np.empty(_OUTER + 1)
    _solve(boundary, interest, dividends, deviation)
    if log_spot <= boundary[_OUTER]:
        return max(value, 1 - spot)
    premium = 0.0
    for point in range(_OUTER):
        premium += _gain(
            point, log_spot - boundary[point], spot, interest, dividends, 1 / deviation
        )
    return max(value + max(premium, 0.0), 1 - spot)


@compiled_simd
def american_puts(puts: Puts, lattice: Lattice) -> Floats:
    """Return the value in each scenario, which does not depend on what the others are."""
    log_spot, interest, dividends, deviation = puts
    values = np.empty(len(log_spot))
    payoffs = np.empty(len(log_spot))
    for each in range(len(values)):
        payoffs[each] = 1 - exp(log_spot[each])
        values[each] = european_put(
            log_spot[each], interest[each], dividends[each], deviation[each]
        )
    premiums = _premiums(puts, lattice)
    for each in range(len(values)):
        if math.isnan(premiums[each]):
            values[each] = american_put(
                log_spot[each], interest[each], dividends[each], deviation[each]
            )
        else:
            values[each] = max(values[each] + premiums[each], payoffs[each])
    return values


@compiled_simd
def _premiums(puts: Puts, lattice: Lattice) -> Floats:
    """Return what early exercise adds, 0 where it is at once, or NaN off the lattice."""
    premiums = np.zeros(len(puts.log_spot))
    places = np.empty((2, len(premiums)))
    first = np.full((_SIDE, _SIDE), -1)  # each node's nearest scenarios, as linked lists
    following = np.empty(len(premiums), dtype=np.int64)
    rates = puts.interest if lattice.interest_moves else puts.dividends
    rate = lattice.interest if lattice.interest_moves else lattice.dividends
    origin = _fourth_root(rate)
    # A misplaced boundary costs in proportion to the rates, and to the cube of the steps.
    fineness = np.cbrt(max(abs(lattice.interest), abs(lattice.dividends)) / 0.02)
    rise = _DEVIATION_STEP / max(fineness, 0.9)
    step = _RATE_STEP
    if (
        lattice.interest_moves != lattice.dividends_move
        and lattice.interest * lattice.dividends > 0
    ):
        step /= 2  # the boundary bends where one rate passes the other
    if lattice.dividends < 0:  # the boundary is at its most sensitive
        rise /= 2
        step = _RATE_STEP / 2
    for each in range(len(premiums)):
        if _is_ever_exercised(puts.interest[each], puts.dividends[each]):
            shift = rates[each] - rate
            astray = abs(puts.interest[each] - lattice.interest - lattice.interest_moves * shift)
            astray += abs(puts.dividends[each] - lattice.dividends - lattice.dividends_move * shift)
            down = math.log(puts.deviation[each] / lattice.deviation) / rise
            along = (_fourth_root(rates[each]) - origin) / step
            if astray < 1e-12 and abs(down) < _REACH - 1 and abs(along) < _REACH - 1:
                places[0, each] = down - np.rint(down)
                places[1, each] = along - np.rint(along)
                node = int(np.rint(down)) + _REACH, int(np.rint(along)) + _REACH
                following[each] = first[node]
                first[node] = each
            else:
                premiums[each] = np.nan

    boundaries = np.empty((_SIDE, _SIDE, _OUTER + 1))
    is_solved = np.zeros((_SIDE, _SIDE), dtype=np.bool_)
    members = np.empty(len(premiums), dtype=np.int64)
    for row in range(_SIDE):
        for column in range(_SIDE):
            count = 0
            each = first[row, column]
            while each >= 0:
                members[count] = each
                count += 1
                each = following[each]
            if not count:
                continue
            for i in range(row - 1, row + 2):
                for j in range(column - 1, column + 2):
                    if not is_solved[i, j]:
                        root = origin + (j - _REACH) * step
                        shift = root**3 * abs(root) - rate
                        _solve(
                            boundaries[i, j],
                            lattice.interest + lattice.interest_moves * shift,
                            lattice.dividends + lattice.dividends_move * shift,
                            lattice.deviation * math.exp((i - _REACH) * rise),
                        )
                        is_solved[i, j] = True
            around = boundaries[row - 1 : row + 2, column - 1 : column + 2]
            _integrate(premiums, members[:count], puts, places, around)
    return premiums


@compiled_simd
def _integrate(premiums: Floats, members: Ints, puts: Puts, places: Floats, around: Floats) -> None:
    """Fill in the premiums of some scenarios, at `places` among the nine boundaries `around`."""
    count = len(members)
    own = np.empty((7, count))
    for each in range(count):
        member = members[each]
        own[0, each] = puts.log_spot[member]
        own[1, each] = puts.interest[member]
        own[2, each] = puts.dividends[member]
        own[3, each] = 1 / puts.deviation[member]
        own[4, each] = places[0, member]
        own[5, each] = places[1, member]
    for each in range(count):
        own[6, each] = exp(own[0, each])
    above = np.empty(count)
    total = np.zeros(count)
    for point in range(_OUTER + 1):
        low = around[0, 0, point], around[0, 1, point], around[0, 2, point]
        middle = around[1, 0, point], around[1, 1, point], around[1, 2, point]
        high = around[2, 0, point], around[2, 1, point], around[2, 2, point]
        for each in range(count):
            along = own[5, each]
            three = _parabola(low, along), _parabola(middle, along), _parabola(high, along)
            above[each] = own[0, each] - _parabola(three, own[4, each])
        if point < _OUTER:
            for each in range(count):
                total[each] += _gain(
                    point, above[each], own[6, each], own[1, each], own[2, each], own[3, each]
                )
    for each in range(count):
        premiums[members[each]] = 0.0 if above[each] <= 0 or total[each] < 0 else total[each]


@inlined
def _is_ever_exercised(interest: float, dividends: float) -> bool:
    return (interest > _NEGLIGIBLE) | (interest - dividends > _NEGLIGIBLE)


@inlined
def _gain(
    point: int, above: float, spot: float, interest: float, dividends: float, inverse: float
) -> float:
    """Return one term of the premium: interest less dividends, while the put stands exercised."""
    time = _OUTER_TIMES[point]
    half = _OUTER_ROOTS[point] / 2 / inverse
    centre = (above + (interest - dividends) * time) * inverse * (1 / _OUTER_ROOTS[point])
    earned = interest * _rough_exp(-interest * time) * _rough_cdf(half - centre)
    forgone = dividends * spot * _rough_exp(-dividends * time) * _rough_cdf(-half - centre)
    return _OUTER_WEIGHTS[point] * (earned - forgone)


@compiled_simd
def _solve(boundary: Floats, interest: float, dividends: float, deviation: float) -> None:
    """Fill in the log boundary at the premium's points and today, or NaN if there is not just one.

    It is the fixed point of the paper's system B. The passes are fixed in number, so that the value
    is smooth in the volatility.
    """
    if interest < 0 or interest <= min(dividends, 0):
        boundary[:] = np.nan
        return
    at_expiry = math.log(interest / dividends) if interest < dividends else 0.0
    size = _NODES * _INNER
    work = np.empty((6, size))
    paid, received, earlier, cash, asset, own = work[0], work[1], work[2], work[3], work[4], work[5]
    for place in range(size):
        time = _INNER_TIMES[place]
        paid[place] = interest * _INNER_WEIGHTS[place] * _rough_exp(-interest * time)
        received[place] = dividends * _INNER_WEIGHTS[place] * _rough_exp(-dividends * time)
    depth = np.empty(_NODES)  # how far the log boundary is below its limit at expiry
    for node in range(_NODES):
        depth[node] = _first_guess(_LEFT[node], at_expiry, interest, dividends, deviation)
    discounts = np.empty(2 * _NODES)  # of the equation's top and bottom, as are `sums`
    for node in range(_NODES):
        discounts[node] = math.exp(-interest * _LEFT[node])
        discounts[_NODES + node] = math.exp(-dividends * _LEFT[node])
    sums = np.empty(2 * _NODES)
    for _ in range(_PASSES):
        for place in range(size):
            square = 0.0
            for node in range(_NODES):
                square += _TO_INNER[node, place] * depth[node] ** 2
            earlier[place] = math.sqrt(max(square, 0.0))
        for point in range(_INNER):
            for node in range(_NODES):
                own[point * _NODES + node] = depth[node]
        for place in range(size):
            spread = deviation * _INNER_ROOTS[place]
            above = earlier[place] - own[place] + (interest - dividends) * _INNER_TIMES[place]
            cash[place] = paid[place] * _rough_cdf(above / spread - spread / 2)
            asset[place] = received[place] * _rough_cdf(above / spread + spread / 2)
        for node in range(_NODES):
            spread = deviation * math.sqrt(_LEFT[node])
            centre = (at_expiry - depth[node] + (interest - dividends) * _LEFT[node]) / spread
            sums[node] = centre - spread / 2
            sums[_NODES + node] = centre + spread / 2
        for place in range(2 * _NODES):
            sums[place] = discounts[place] * normal_cdf(sums[place])
        for node in range(_NODES):
            top = sums[node]
            bottom = sums[_NODES + node]
            for point in range(_INNER):
                top += cash[point * _NODES + node]
                bottom += asset[point * _NODES + node]
            found = at_expiry - math.log(top / bottom)
            depth[node] = max(found, depth[node] / 2) if math.isfinite(found) else depth[node] / 2
    for point in range(_OUTER + 1):
        square = 0.0
        for node in range(_NODES):
            square += _TO_OUTER[node, point] * depth[node] ** 2
        boundary[point] = at_expiry - math.sqrt(max(square, 0.0))


@inlined
def _first_guess(
    left: float, at_expiry: float, interest: float, dividends: float, deviation: float
) -> float:
    """Return the boundary's depth by its form near expiry, held above that of a perpetual put."""
    spread = deviation * math.sqrt(left)
    gain = (max(interest - dividends, 0.0) + abs(dividends) * spread) * left
    near = spread * math.sqrt(math.log(1.5 + (spread / gain) ** 2 / (8 * math.pi)))
    near = max(near + at_expiry, 0.64 * spread)
    slope = (interest - dividends) / deviation**2 - 0.5
    power = slope + math.sqrt(slope**2 + 2 * interest / deviation**2)
    perpetual = at_expiry + math.log1p(1 / max(power, 1e-12))
    return near / math.sqrt(1 + (near / perpetual) ** 2)


@compiled
def _by_tree(log_spot: float, interest: float, dividends: float, deviation: float) -> float:
    """Return the value on a binomial tree whose last step is Black and Scholes's."""
    step = 1 / _TREE_STEPS
    jump = deviation * math.sqrt(step)
    growth = (interest - dividends) * step - math.log(math.cosh(jump))
    discount = math.exp(-interest * step) / 2
    logs = log_spot + (_TREE_STEPS - 1) * (growth - jump) + 2 * jump * np.arange(_TREE_STEPS)
    spots = np.exp(logs)
    values = np.empty(_TREE_STEPS)
    for node in range(_TREE_STEPS):
        held = european_put(logs[node], interest * step, dividends * step, jump)
        values[node] = max(held, 1 - spots[node])
    back = math.exp(jump - growth)
    for count in range(_TREE_STEPS - 1, 0, -1):
        for node in range(count):
            spots[node] *= back
            values[node] = max(discount * (values[node] + values[node + 1]), 1 - spots[node])
    return float(values[0])


@inlined
def _fourth_root(x: float) -> float:
    return math.copysign(math.sqrt(math.sqrt(abs(x))), x)


@inlined
def _parabola(through: tuple[float, float, float], at: float) -> float:
    """Interpolate the values at −1, 0 and 1."""
    low, middle, high = through
    return middle + at * ((high - low) / 2 + at * ((high + low) / 2 - middle))


# The two below are multiplied by a rate, so seven digits are plenty.
@inlined
def _rough_cdf(x: float) -> float:
    """Abramowitz and Stegun's formula 26.2.19."""
    y = abs(x)
    y = 20.0 if y > 20 else y
    high = 0.0032776263 + y * (0.0000380036 + y * (0.0000488906 + y * 0.0000053830))
    tail = 0.5 / (1 + y * (0.0498673470 + y * (0.0211410061 + y * high))) ** 16
    return tail if x < 0 else 1 - tail


@inlined
def _rough_exp(x: float) -> float:
    y = x / 8
    return (1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y / 24)))) ** 8
