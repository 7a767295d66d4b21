"""The exponential and the normal distribution function, in a form that the compiler vectorises.

The C library's are called one value at a time, which is most of the cost of revaluing an option.
These are polynomials with no branch, and agree with it to about 13 digits, far into the tails.
"""

import math
from typing import cast

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from varflow.riskmodels.core.numerics import Floats, Function

_LN2 = math.log(2.0)
_LARGEST_EXPONENT = 708.0
_TAYLOR = np.array([1 / math.factorial(power) for power in range(12, -1, -1)])
_PIVOT = 5.0


def inlined(function: Function) -> Function:
    """Compile a function into each kernel that calls it. A loop with a call is not vectorised."""
    compile_ = njit(forceinline=True, error_model="numpy", fastmath={"contract", "arcp", "nsz"})
    return cast(Function, compile_(function))


def _scaled_tail(u: Floats) -> Floats:
    """The normal tail beyond x, times (x + pivot)·exp(x²/2): smooth in u = (x − p)/(x + p)."""
    x = _PIVOT * (1 + u) / (1 - u)
    return special.erfcx(x / math.sqrt(2)) / 2 * (x + _PIVOT)


_TAIL = Chebyshev.interpolate(_scaled_tail, 19).convert(kind=Polynomial).coef[::-1].copy()


@inlined
def exp(x: float) -> float:
    """e to the x. Beyond ±708 it stays at its value there."""
    x = -_LARGEST_EXPONENT if x < -_LARGEST_EXPONENT else x
    x = _LARGEST_EXPONENT if x > _LARGEST_EXPONENT else x
    doublings = np.rint(x / _LN2)
    rest = x - doublings * _LN2
    total = 0.0
    for term in range(len(_TAYLOR)):
        total = total * rest + _TAYLOR[term]
    power_of_two = np.int64((np.int32(doublings) + 1023) << 52).view(np.float64)
    return total * float(power_of_two)


@inlined
def normal_cdf(x: float) -> float:
    """The chance that a standard normal variable is below x."""
    inverse = 1 / (abs(x) + _PIVOT)
    u = 1 - 2 * _PIVOT * inverse
    total = 0.0
    for term in range(len(_TAIL)):
        total = total * u + _TAIL[term]
    tail = total * inverse * exp(-x * x / 2)
    return tail if x < 0 else 1 - tail
