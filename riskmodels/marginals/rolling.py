"""Daily refits of a marginal model, and what stands in when a fit cannot be believed."""

import numpy as np

from varflow.riskmodels.core.block import Block, Engine
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.risk import short_history
from varflow.riskmodels.marginals.fit import PERCENT, RollingFit
from varflow.riskmodels.marginals.parameters import (
    ALPHA,
    BETA,
    CONST,
    GARCH,
    KINDS,
    NU,
    OMEGA,
    PHI,
    rescaled,
    to_coordinates,
    to_parameters,
)
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.marginals.tracker import track
from varflow.riskmodels.marginals.validation import (
    CALMEST,
    FAULTS,
    LOGLIK,
    MEAN,
    NOT_CONVERGED,
    OUTCOMES,
    SIGMA,
    SOUND,
    validate_fit,
)
from varflow.riskmodels.marginals.window import Scales, Window, make_window, window_scales

ARCH_RETRY_DAYS = 60
OLDEST_STAND_IN_DAYS = 20
FIXED_ALPHA, FIXED_BETA, FIXED_NU = 0.06, 0.93, 6.0


def block_fit(block: Block, spec: ModelSpec) -> RollingFit:
    """The block's fit of a model, shared by all who ask for it."""
    settings = block.settings
    return block.shared(
        spec,
        lambda: fit_rolling(
            block.history.returns, block.days, spec, settings.fit_window, settings.engine
        ),
    )


def fit_rolling(
    returns: Floats, days: Ints, spec: ModelSpec, window: int, engine: Engine = "fast"
) -> RollingFit:
    """Fit the `window` returns up to each of the consecutive `days`.

    A day without a sound fit takes the last sound parameters, if they are at most 20 days old
    and sound on today's window, and otherwise a GARCH with fixed parameters.
    """
    returns = np.require(returns, np.float64, ["C", "W"])
    refits = _Refits(returns, np.require(days, np.int64, ["C", "W"]), spec, window)
    with np.errstate(all="ignore"):
        for stretch in _stretches(np.flatnonzero(refits.fittable)):
            if engine == "arch":
                refits.by_arch(stretch)
            else:
                refits.by_tracking(stretch)
        return refits.finished()


def _stretches(rows: Ints) -> list[Ints]:
    """Split into runs of consecutive numbers."""
    return np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []


class _Refits:
    """Results by day as they are filled in, in each window's scaled units."""

    def __init__(self, returns: Floats, days: Ints, spec: ModelSpec, length: int) -> None:
        self.returns, self.days, self.spec, self.length = returns, days, spec, length
        self.scale, self.backcast = window_scales(returns, days, length, spec)
        self.short = days + 1 < length
        self.fittable = ~self.short & (self.scale > 0)
        self.parameters = np.full((len(days), PHI + spec.order), np.nan)
        self.outcomes = np.full((len(days), OUTCOMES), np.nan)
        self.statuses = np.full(len(days), NOT_CONVERGED)

    def by_arch(self, rows: Ints) -> None:
        for row in rows:
            found, converged = self._arch_fit(row)
            if converged:
                # The optimiser may end a rounding error outside its constraints.
                point = to_coordinates(found, self.spec)
                to_parameters(point, KINDS[self.spec.volatility], self.parameters[row])
                self.statuses[row] = self._validate(row, self._window(row))

    def by_tracking(self, rows: Ints) -> None:
        """Track from an arch fit, and go back to arch where that gives no sound fit. Data that
        defeat one day's fit defeat the next day's too, so arch is not asked again for a while."""
        self._track(rows, self._hint(rows[0]))
        next_retry = rows[0] + 1
        for doubtful in _stretches(rows[self.statuses[rows] != SOUND]):
            for row in doubtful:
                if row >= next_retry and self.statuses[row] != SOUND:
                    self._track(doubtful[doubtful >= row][:ARCH_RETRY_DAYS])
                    next_retry = row + ARCH_RETRY_DAYS

    def finished(self) -> RollingFit:
        failed = self.fittable & (self.statuses != SOUND)
        fixed = np.zeros(len(self.days), dtype=bool)
        for row in np.flatnonzero(failed).tolist():
            if not self._reuse_last_sound(row):
                self._use_fixed(row)
                fixed[row] = True
        stand_ins = {"the last sound parameters are used": ~fixed, "a fixed GARCH is used": fixed}
        fallbacks = {
            f"{self.spec.label}: {fault}, so {stand_in}": days
            for status, fault in FAULTS.items()
            for stand_in, used in stand_ins.items()
            if (days := failed & used & (self.statuses == status)).any()
        }
        gaps = {
            short_history(self.length): self.short,
            "the window's returns do not vary": ~self.short & ~self.fittable,
        }
        exponential = ~fixed & (self.spec.volatility == "egarch")
        observations = self.length - self.spec.hold_back
        return RollingFit(
            self.spec,
            self.returns,
            self.days,
            self.length,
            rescaled(self.parameters, exponential, self.scale),
            fixed,
            self.outcomes[:, LOGLIK] - observations * np.log(PERCENT * self.scale),
            mean=self.outcomes[:, MEAN] * self.scale,
            sigma=self.outcomes[:, SIGMA] * self.scale,
            calmest=self.outcomes[:, CALMEST] * self.scale,
            deviation=self.scale,
            gaps=gaps,
            fallbacks=fallbacks,
        )

    def _window(self, row: int) -> Window:
        end = self.days[row] + 1
        scaled = self.returns[end - self.length : end] / self.scale[row]
        return make_window(scaled, self.spec, self.backcast[row])

    def _validate(self, row: int, window: Window) -> int:
        return validate_fit(self.parameters[row], window, self.outcomes[row])

    def _arch_fit(self, row: int, start: Floats | None = None) -> tuple[Floats, bool]:
        from varflow.riskmodels.marginals.arch_models import arch_fit

        return arch_fit(self._window(row).returns, self.spec, start)

    def _hint(self, row: int) -> Floats | None:
        """A start for arch's anchor fit, which otherwise costs as much as a year of tracking."""
        rows = np.array([row])
        scales = Scales(self.scale[rows], self.backcast[rows])
        parameters, _, statuses = track(
            self.returns, self.days[rows], self.length, self.spec, scales
        )
        return parameters[0] if statuses[0] == SOUND else None

    def _track(self, rows: Ints, start: Floats | None = None) -> None:
        anchor, _ = self._arch_fit(rows[0], start)
        scales = Scales(self.scale[rows], self.backcast[rows])
        self.parameters[rows], self.outcomes[rows], self.statuses[rows] = track(
            self.returns, self.days[rows], self.length, self.spec, scales, anchor
        )

    def _reuse_last_sound(self, row: int) -> bool:
        oldest = max(row - OLDEST_STAND_IN_DAYS, 0)
        sound = oldest + np.flatnonzero(self.statuses[oldest:row] == SOUND)
        if not len(sound):
            return False
        self.parameters[row] = rescaled(
            self.parameters[sound[-1]],
            self.spec.volatility == "egarch",
            self.scale[sound[-1]] / self.scale[row],
        )
        return self._validate(row, self._window(row)) == SOUND

    def _use_fixed(self, row: int) -> None:
        """RiskMetrics' EWMA, pulled towards the window's variance so that it cannot reach zero."""
        window, parameters = self._window(row), self.parameters[row]
        parameters[:] = 0.0
        parameters[[OMEGA, ALPHA, BETA]] = 1 - FIXED_ALPHA - FIXED_BETA, FIXED_ALPHA, FIXED_BETA
        parameters[NU] = np.inf if self.spec.distribution == "normal" else FIXED_NU
        parameters[CONST] = 0.0 if self.spec.mean == "zero" else np.median(window.returns)
        self._validate(row, window._replace(kind=GARCH))
