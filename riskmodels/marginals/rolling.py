"""Daily refits of a marginal model, and what stands in when a fit cannot be believed."""

from collections.abc import Mapping

import numpy as np

from varflow.riskmodels.core.block import Block, Engine
from varflow.riskmodels.core.history import History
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
from varflow.riskmodels.marginals.tracker import Found, Tracks, new_tracks, track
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
from varflow.riskmodels.marginals.window import (
    Scales,
    Window,
    make_window,
    window_scales,
    windows_of,
)

ARCH_RETRY_DAYS = 60
OLDEST_STAND_IN_DAYS = 20
FIXED_ALPHA, FIXED_BETA, FIXED_NU = 0.06, 0.93, 6.0

_BY_DAY = ("scale", "parameters", "outcomes", "statuses", "fixed")
_KEPT = (*_BY_DAY, *Tracks._fields, "place")


def block_fit(block: Block, spec: ModelSpec) -> RollingFit:
    """The fit of a model on each of the block's days, shared by all who ask for it."""

    block = block.in_logs()

    def fit() -> RollingFit:
        return _year_fit(block, block.history, spec, "").part(slice(-len(block.days), None))

    return block.shared(spec, fit)


def year_fit(block: Block, spec: ModelSpec, label: str, returns: Floats) -> RollingFit:
    """The fit of a model to other returns, such as a position's, on each of `block.year_days`.

    `label` tells these returns from others in the block's memory.
    """
    return _year_fit(block, History(label, block.history.dates, returns), spec, label)


def fit_rolling(
    returns: Floats, days: Ints, spec: ModelSpec, window: int, engine: Engine = "fast"
) -> RollingFit:
    """Fit the `window` returns up to each of the consecutive `days`.

    A day without a sound fit takes the last sound parameters, if they are at most 20 days old
    and sound on today's window, and otherwise a GARCH with fixed parameters.
    """
    undated = np.zeros(len(returns), dtype="datetime64[D]")
    history = History("", undated, np.asarray(returns, dtype=np.float64))
    refits = _Refits(history, np.asarray(days, dtype=np.int64), spec, window)
    refits.complete(engine)
    return refits.result()


def _year_fit(block: Block, history: History, spec: ModelSpec, label: str) -> RollingFit:
    """Every year's fits start afresh on its first day, and go on from where the block's memory
    left them. So a day's fit is the same in whichever block it is asked for."""
    refits = _Refits(history, block.year_days, spec, block.settings.fit_window)
    key = f"fit/{label}/{spec.label}/{spec.hold_back}/"
    refits.restore({name: block.memory[key + name] for name in _KEPT if key + name in block.memory})
    refits.complete(block.settings.engine)
    block.memory.update({key + name: array for name, array in refits.state().items()})
    return refits.result()


def _stretches(rows: Ints) -> list[Ints]:
    """Split into runs of consecutive numbers."""
    return np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []


class _Refits:
    """Results by day as they are filled in, in each window's scaled units.

    The first `done` days are complete. `scale` is 0 on a day that cannot be fitted.
    """

    def __init__(self, history: History, days: Ints, spec: ModelSpec, length: int) -> None:
        self.history, self.days, self.spec, self.length = history, days, spec, length
        self.scale, self.backcast = np.zeros(len(days)), np.ones(len(days))
        self.parameters = np.full((len(days), PHI + spec.order), np.nan)
        self.outcomes = np.full((len(days), OUTCOMES), np.nan)
        self.statuses = np.full(len(days), NOT_CONVERGED)
        self.fixed = np.zeros(len(days), dtype=bool)
        self.tracks: Tracks | None = None
        self.done = self.next_retry = 0
        self._windows = np.empty((0, length))  # of the days from `done` on

    def state(self) -> dict[str, np.ndarray]:
        """The arrays from which `restore` lets later days go on."""
        by_day = {name: getattr(self, name) for name in _BY_DAY}
        tracks = self.tracks._asdict() if self.tracks else {}
        return by_day | tracks | {"place": np.array([self.days[0], self.done, self.next_retry])}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Take up a `state`, if it is of the first of these days."""
        if not state or state["place"][0] != self.days[0] or state["place"][1] > len(self.days):
            return
        _, self.done, self.next_retry = state["place"].tolist()
        for name in _BY_DAY:
            getattr(self, name)[: self.done] = state[name]
        if "points" in state:
            self.tracks = Tracks(*(state[name].copy() for name in Tracks._fields))

    def complete(self, engine: Engine) -> None:
        """Fit the days that are not done."""
        rows = np.arange(self.done, len(self.days))
        if len(rows) and self.days[-1] + 1 >= self.length:
            self._windows = windows_of(self.history, self.days[rows], self.length)
            self.scale[rows], self.backcast[rows] = window_scales(self._windows, self.spec)
            self.scale[self.days + 1 < self.length] = 0.0
            fittable = rows[self.scale[rows] > 0]
            with np.errstate(all="ignore"):
                for stretch in _stretches(fittable):
                    (self._by_arch if engine == "arch" else self._by_tracking)(stretch)
                for row in fittable[self.statuses[fittable] != SOUND].tolist():
                    if not self._reuse_last_sound(row):
                        self._use_fixed(row)
        self.done = len(self.days)

    def result(self) -> RollingFit:
        """The fit on every day, in decimal units."""
        days, scale, fixed = self.days, self.scale, self.fixed
        statuses, outcomes = self.statuses, self.outcomes
        short, fittable = days + 1 < self.length, scale > 0
        stand_ins = {"the last sound parameters are used": ~fixed, "a fixed GARCH is used": fixed}
        fallbacks = {
            f"{self.spec.label}: {fault}, so {stand_in}": affected
            for status, fault in FAULTS.items()
            for stand_in, used in stand_ins.items()
            if (affected := fittable & used & (statuses == status)).any()
        }
        gaps = {
            short_history(self.length): short,
            "the window's returns do not vary": ~short & ~fittable,
        }
        exponential = ~fixed & (self.spec.volatility == "egarch")
        observations = self.length - self.spec.hold_back
        with np.errstate(all="ignore"):
            return RollingFit(
                self.spec,
                self.history,
                days,
                self.length,
                rescaled(self.parameters, exponential, scale),
                fixed,
                outcomes[:, LOGLIK] - observations * np.log(PERCENT * scale),
                mean=outcomes[:, MEAN] * scale,
                sigma=outcomes[:, SIGMA] * scale,
                calmest=outcomes[:, CALMEST] * scale,
                deviation=scale,
                gaps=gaps,
                fallbacks=fallbacks,
            )

    def _by_arch(self, rows: Ints) -> None:
        for row in rows:
            found, converged = self._arch_fit(row)
            if converged:
                # The optimiser may end a rounding error outside its constraints.
                point = to_coordinates(found, self.spec)
                to_parameters(point, KINDS[self.spec.volatility], self.parameters[row])
                self.statuses[row] = self._validate(row, self._window(row))

    def _by_tracking(self, rows: Ints) -> None:
        """Track, and search again from arch's fit on a day that gets no sound one. Data that
        defeat one day's fit defeat the next day's too, so arch is not asked again for a while."""
        row, stop = int(rows[0]), int(rows[-1]) + 1
        if row == 0 or self.scale[row - 1] == 0:
            self.tracks = new_tracks(self.spec, self._window(row).returns.mean())
            self.next_retry = row
        while row < stop:
            row += self._track(slice(row, stop))
            last = row - 1
            if self.statuses[last] != SOUND and last >= self.next_retry:
                self.next_retry = last + ARCH_RETRY_DAYS
                self._track(slice(last, row), anchor=self._arch_fit(last)[0])

    def _track(self, rows: slice, anchor: Floats | None = None) -> int:
        assert self.tracks is not None
        windows = self._windows[rows.start - self.done : rows.stop - self.done]
        scales = Scales(self.scale[rows], self.backcast[rows])
        found = Found(self.parameters[rows], self.outcomes[rows], self.statuses[rows])
        patience = self.next_retry - rows.start
        return track(self.tracks, windows, scales, self.spec, found, patience, anchor)

    def _window(self, row: int) -> Window:
        scaled = self._windows[row - self.done] / self.scale[row]
        return make_window(scaled, self.spec, self.backcast[row])

    def _validate(self, row: int, window: Window) -> int:
        return validate_fit(self.parameters[row], window, self.outcomes[row])

    def _arch_fit(self, row: int) -> tuple[Floats, bool]:
        from varflow.riskmodels.marginals.arch_models import arch_fit

        return arch_fit(self._window(row).returns, self.spec)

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
        self.fixed[row] = True
