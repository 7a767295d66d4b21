"""The mean and variance recursions, as arch defines them, and their derivatives.

Derivatives run backwards through time (the adjoint method), so the whole score costs about as
much as the likelihood. Serial recursions have loops of their own, and the rest vectorises.
"""

import math

from varflow.riskmodels.core.numerics import Floats, compiled_simd
from varflow.riskmodels.marginals.parameters import (
    ALPHA,
    BETA,
    CONST,
    EGARCH,
    GAMMA,
    OMEGA,
    PHI,
    THETA,
)
from varflow.riskmodels.marginals.window import (
    ADJOINT,
    PRECISION,
    PULL,
    SHOCK,
    SIGN,
    SIZE,
    STATE,
    Window,
    dot,
)

MEAN_ABSOLUTE_NORMAL = math.sqrt(2 / math.pi)
LOG_VARIANCE_LIMIT = 18.0


@compiled_simd
def run_filter(parameters: Floats, window: Window, rounding: float, log_floor: float) -> float:
    """Fill the rows SHOCK, STATE (the variance; its log for EGARCH) and PRECISION (1/σ), and
    return tomorrow's mean. EGARCH's log variance is held above `log_floor`.

    EGARCH's |shock| is a parabola within `rounding` of zero. It goes into the row SIZE, and its
    slope into SIGN.
    """
    returns, work = window.returns, window.work
    size = returns.size - window.hold_back
    shock, state, precision, sign = work[SHOCK], work[STATE], work[PRECISION], work[SIGN]
    omega, alpha = parameters[OMEGA], parameters[ALPHA]
    gamma, beta = parameters[GAMMA], parameters[BETA]
    constant, theta = parameters[CONST], parameters[THETA]

    current = returns[window.hold_back :]
    for t in range(size):
        shock[t] = current[t] - constant
    shock[size] = -constant
    for lag in range(parameters.size - PHI):
        lagged, phi = returns[window.hold_back - 1 - lag :], parameters[PHI + lag]
        for t in range(size + 1):
            shock[t] -= phi * lagged[t]
    if theta != 0:
        previous = 0.0
        for t in range(size + 1):
            shock[t] = previous = shock[t] - theta * previous

    if window.kind == EGARCH:
        level = omega + beta * math.log(window.backcast)
        omega -= alpha * MEAN_ABSOLUTE_NORMAL
        magnitude = work[SIZE]
        for t in range(size + 1):
            sign[t] = min(max(shock[t] / rounding, -1.0), 1.0)
            magnitude[t] = sign[t] * shock[t] + 0.5 * rounding * (1 - sign[t] ** 2)
        for t in range(size + 1):
            precision[t] = -0.5 * (alpha * magnitude[t] + gamma * shock[t])
        inverse, change = 0.0, 1.0
        for t in range(size + 1):
            # Each day waits for the last one's exponential, so a short series beats the library's.
            if abs(change) < 0.25 and log_floor < level < LOG_VARIANCE_LIMIT:
                inverse *= _small_exp(change)
            else:
                level = min(level, LOG_VARIANCE_LIMIT) if level > log_floor else log_floor
                inverse = math.exp(-0.5 * level)
            change = 0.5 * ((1 - beta) * level - omega) + precision[t] * inverse
            state[t], precision[t] = level, inverse
            level -= 2 * change
    else:
        for t in range(size):
            sign[t] = -1.0 if shock[t] < 0 else 1.0
            precision[t] = omega + (alpha + gamma * 0.5 * (1 - sign[t])) * shock[t] ** 2
        level = omega + (alpha + 0.5 * gamma + beta) * window.backcast
        for t in range(size + 1):
            state[t] = level
            level = precision[t] + beta * level
        for t in range(size + 1):
            precision[t] = 1 / math.sqrt(state[t])
    return -shock[size]


@compiled_simd
def _small_exp(x: float) -> float:
    """Good to 3e-13 within ±0.25, by Estrin's scheme."""
    x2 = x * x
    x4 = x2 * x2
    low = (1 + x) + x2 * (1 / 2 + x * (1 / 6))
    middle = (1 / 24 + x * (1 / 120)) + x2 * (1 / 720 + x * (1 / 5040))
    return low + x4 * (middle + x4 * (1 / 40320 + x * (1 / 362880)))


@compiled_simd
def variance_score(parameters: Floats, window: Window, score: Floats) -> None:
    """The derivatives by ω, α, γ and β. The row PULL comes in as the log density's derivative
    by each standardised shock, and leaves as the likelihood's by each shock."""
    work = window.work
    size = window.returns.size - window.hold_back
    shock, state, precision, sign = work[SHOCK], work[STATE], work[PRECISION], work[SIGN]
    pull, adjoint = work[PULL], work[ADJOINT]
    alpha, gamma, beta = parameters[ALPHA], parameters[GAMMA], parameters[BETA]
    # adjoint[t] is the likelihood's derivative by the state of day t + 1.
    later = by_omega = by_alpha = by_gamma = by_beta = 0.0
    if window.kind == EGARCH:
        magnitude = work[SIZE]
        for t in range(size - 1, -1, -1):
            adjoint[t] = later
            z = shock[t] * precision[t]
            memory = beta - 0.5 * (alpha * magnitude[t] * precision[t] + gamma * z)
            later = memory * later - 0.5 * (1 + z * pull[t])
        for t in range(size):
            z = shock[t] * precision[t]
            by_omega += adjoint[t]
            by_alpha += adjoint[t] * (magnitude[t] * precision[t] - MEAN_ABSOLUTE_NORMAL)
            by_gamma += adjoint[t] * z
            by_beta += adjoint[t] * state[t]
            pull[t] = precision[t] * (pull[t] + adjoint[t] * (alpha * sign[t] + gamma))
        by_beta += later * math.log(window.backcast)
    else:
        for t in range(size):
            pull[t] *= precision[t]
            adjoint[t] = -0.5 * (1 + shock[t] * pull[t]) * precision[t] ** 2
        for t in range(size - 1, -1, -1):
            adjoint[t], later = later, adjoint[t] + beta * later
        for t in range(size):
            fell, weighted = 0.5 * (1 - sign[t]), adjoint[t] * shock[t]
            by_omega += adjoint[t]
            by_alpha += weighted * shock[t]
            by_gamma += weighted * shock[t] * fell
            by_beta += adjoint[t] * state[t]
            pull[t] += 2 * weighted * (alpha + gamma * fell)
        by_alpha += later * window.backcast
        by_gamma += later * window.backcast * 0.5
        by_beta += later * window.backcast
    score[OMEGA], score[ALPHA] = by_omega + later, by_alpha
    score[GAMMA], score[BETA] = by_gamma, by_beta


@compiled_simd
def mean_score(parameters: Floats, window: Window, score: Floats) -> None:
    """The derivatives by the mean's parameters, from the row PULL that `variance_score` left."""
    size = window.returns.size - window.hold_back
    pull, theta = window.work[PULL][:size], parameters[THETA]
    if theta != 0:
        later = 0.0
        for t in range(size - 1, -1, -1):
            pull[t] = later = pull[t] - theta * later
    total = 0.0
    for t in range(size):
        total += pull[t]
    score[CONST] = -total
    score[THETA] = -dot(pull[1:], window.work[SHOCK])
    for lag in range(parameters.size - PHI):
        score[PHI + lag] = -dot(pull, window.returns[window.hold_back - 1 - lag :])
