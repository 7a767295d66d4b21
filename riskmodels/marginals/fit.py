"""A marginal model as fitted on each day of a block."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Bools, Floats, Ints, compiled
from varflow.riskmodels.core.risk import Reasons
from varflow.riskmodels.marginals.laws import Laws
from varflow.riskmodels.marginals.parameters import (
    ALPHA,
    BETA,
    CONST,
    EGARCH,
    GAMMA,
    GJR,
    NU,
    OMEGA,
    PHI,
    SKEW,
    THETA,
    places,
    rescaled,
)
from varflow.riskmodels.marginals.recursions import LOG_VARIANCE_LIMIT, run_filter
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.marginals.window import (
    EXACT,
    PRECISION,
    SHOCK,
    WORK_ROWS,
    Window,
    known_part,
    window_scales,
    windows_of,
)

PERCENT = 100.0
_BY_DAY = ("days", "parameters", "fixed", "loglik", "mean", "sigma", "calmest", "deviation")


@dataclass(frozen=True, eq=False)
class RollingFit:
    """Arrays by day, in decimal units, with NaN on the days in `gaps`.

    Tomorrow's return is `mean + sigma * z`, with z from that day's entry of `laws`. On the days
    in `fallbacks` the arrays describe the model that stood in; `fixed` marks those where that is
    the fixed GARCH. `calmest` is the window's lowest σ, `deviation` that of its returns, and
    `loglik` is for percent returns.
    """

    spec: ModelSpec
    history: History
    days: Ints
    window: int
    parameters: Floats
    fixed: Bools
    loglik: Floats
    mean: Floats
    sigma: Floats
    calmest: Floats
    deviation: Floats
    gaps: Reasons
    fallbacks: Reasons

    @property
    def returns(self) -> Floats:
        return self.history.returns

    @property
    def names(self) -> list[str]:
        """The parameters' names and order in arch."""
        return list(places(self.spec))

    @property
    def exponential(self) -> Bools:
        """The days whose parameters are EGARCH's."""
        return ~self.fixed & (self.spec.volatility == "egarch")

    @property
    def omega(self) -> Floats:
        return self.parameters[:, OMEGA]

    @property
    def persistence(self) -> Floats:
        """α + γ/2 + β, or EGARCH's β."""
        news = self.parameters[:, ALPHA] + self.parameters[:, GAMMA] / 2
        return np.where(self.exponential, 0, news) + self.parameters[:, BETA]

    @property
    def observations(self) -> int:
        return self.window - self.spec.hold_back

    @property
    def bic(self) -> Floats:
        return len(self.names) * np.log(self.observations) - 2 * self.loglik

    @cached_property
    def laws(self) -> Laws:
        return Laws(self.parameters[:, NU], self.parameters[:, SKEW])

    def part(self, rows: slice) -> Self:
        """The fit on some of its days."""
        by_day = {name: getattr(self, name)[rows] for name in _BY_DAY}
        gaps = {why: days[rows] for why, days in self.gaps.items()}
        fallbacks = {why: days[rows] for why, days in self.fallbacks.items() if days[rows].any()}
        return replace(self, **by_day, gaps=gaps, fallbacks=fallbacks)

    def parameter(self, name: str) -> Floats:
        """By arch's name, such as "alpha[1]", for decimal returns."""
        return self.parameters[:, places(self.spec)[name]]

    def percent_parameters(self) -> Floats:
        """Days by `names`, as arch reports them for percent returns."""
        in_percent = rescaled(self.parameters, self.exponential, PERCENT)
        return in_percent.take(list(places(self.spec).values()), axis=1)

    def drift(self, horizon: int) -> Floats:
        """The expected total return of the next `horizon` days."""
        phi = self.parameters[:, PHI:]
        order = self.spec.order
        recent = self.history.windows(self.days, order)[:, ::-1] if order else phi
        total = expected = self.mean
        for _ in range(horizon - 1):
            recent = np.column_stack([expected, recent])[:, :order]
            expected = self.parameters[:, CONST] + (phi * recent).sum(axis=1)
            total = total + expected
        return total

    def shock_weights(self, horizon: int) -> Floats:
        """Days by steps: how much of each coming shock reaches the horizon's total return."""
        responses = np.zeros((len(self.days), horizon))
        responses[:, 0] = 1.0
        responses[:, 1:2] = self.parameters[:, THETA, None]
        for step in range(1, horizon):
            for lag in range(min(step, self.spec.order)):
                responses[:, step] += self.parameters[:, PHI + lag] * responses[:, step - 1 - lag]
        return np.cumsum(responses, axis=1)[:, ::-1].copy()

    def shock_multiplier(self, horizon: int) -> Floats:
        """How much the mean's dynamics widen a total of `horizon` equally large shocks."""
        return np.sqrt((self.shock_weights(horizon) ** 2).mean(axis=1))

    def residuals(self, length: int) -> Floats:
        """Days by `length` standardised residuals under each day's own parameters, oldest first,
        with NaN where there are none.

        A length beyond the window starts the filter earlier. EGARCH can collapse on returns that
        it was not fitted to, so its σ is then held above the window's calmest.
        """
        wanted = np.isfinite(self.sigma)
        residuals = np.full((len(self.days), length), np.nan)
        if not wanted.any():
            return residuals
        span = max(self.window, length + self.spec.hold_back)
        windows = windows_of(self.history, self.days, span)
        scale, backcast = (each[wanted] for each in window_scales(windows, self.spec))
        exponential = self.exponential[wanted]
        log_floor = np.maximum(2 * np.log(self.calmest[wanted] / scale), -LOG_VARIANCE_LIMIT)
        _standardise(
            windows,
            self.spec.hold_back,
            rescaled(self.parameters[wanted], exponential, 1 / scale),
            np.where(exponential, EGARCH, GJR),
            np.column_stack([scale, backcast, log_floor]),
            np.flatnonzero(wanted),
            residuals,
        )
        return residuals


@compiled
def _standardise(
    windows: Floats,
    hold_back: int,
    parameters: Floats,
    kinds: Ints,
    settings: Floats,
    rows: Ints,
    residuals: Floats,
) -> None:
    for i in range(rows.size):
        scale, backcast, log_floor = settings[i, 0], settings[i, 1], settings[i, 2]
        scaled = known_part(windows[rows[i]]).copy()
        for t in range(scaled.size):
            scaled[t] /= scale
        size = scaled.size - hold_back
        work = np.empty((WORK_ROWS, size + 1))
        window = Window(scaled, hold_back, kinds[i], backcast, work)
        run_filter(parameters[i], window, EXACT, log_floor)
        count = min(size, residuals.shape[1])
        row = residuals[rows[i], residuals.shape[1] - count :]
        shock, precision = work[SHOCK, size - count :], work[PRECISION, size - count :]
        for t in range(count):
            row[t] = shock[t] * precision[t]
