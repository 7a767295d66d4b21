"""The one check behind every estimator and holding rule.

A forecast is held between a floor and a ceiling that depend on the day's own trailing outcomes
alone. They are in the outcomes' units, so they serve log returns and a book's P&L alike.
"""

from functools import cached_property

import numpy as np
from scipy import special

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.core.risk import Risk, merged
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.estimators.samples import Sample
from varflow.riskmodels.estimators.suspect_days import FROZEN_DAYS, frozen_days, unmoved

LOOK_BACK = 1000
# A hair inside 3 and 5, so that rounding never takes a figure that is held here over them.
HIGHEST_VAR, HIGHEST_ES = 3 - 1e-6, 5 - 1e-6
RECENT_DAYS, THAW_DAYS, MOST_FROZEN_DAYS = 250, 20, 25
ORDINARY_TAIL, LOWEST_SHARE = 0.2, 0.1

TOO_HIGH = "the forecast is implausibly far above the largest past move, so it is held at a ceiling"
TOO_LOW = "the forecast is implausibly far below an ordinary day's loss, so it is held at a floor"
FROZEN = (
    f"the price was frozen for {FROZEN_DAYS} days or more, so the forecast is at least "
    "historical simulation on the days that it moved"
)
NEVER_MOVED = "the window's returns are all zero"


class Bounds:
    """What each day's trailing outcomes allow. `windows` has a row for each day, oldest first,
    with NaN before the history starts. Results are days by levels."""

    def __init__(self, windows: Floats, tails: Floats) -> None:
        self.windows, self.tails = windows, tails
        self._largest: dict[int, Floats] = {}

    def ceiling(self, horizon: int) -> tuple[Floats, Floats]:
        """The highest VaR and ES. Beyond 99% they grow as a power tail of index 3 does."""
        scale = self._largest_move(horizon)[:, None] * np.maximum(np.cbrt(0.01 / self.tails), 1)
        return HIGHEST_VAR * scale, HIGHEST_ES * scale

    @cached_property
    def floor(self) -> Floats:
        """The lowest one-day VaR: a tenth of the normal VaR that the loss of one day in five gives.

        It reads losses alone, so a book that can hardly lose, such as bought options, has none.
        Nor has a level under 90%, whose VaR may rightly be near zero.
        """
        recent = Sample(self.windows[:, -RECENT_DAYS:])
        ordinary = -Empirical().tail(recent, np.array([ORDINARY_TAIL])).quantile
        normal_var = ordinary * special.ndtri(self.tails) / special.ndtri(ORDINARY_TAIL)
        return np.where((ordinary > 0) & (self.tails <= 0.1), LOWEST_SHARE * normal_var, -np.inf)

    @cached_property
    def frozen(self) -> Bools:
        """The days in or soon after a freeze, or with over a tenth of the last year frozen."""
        days = frozen_days(self.windows[:, -RECENT_DAYS - FROZEN_DAYS + 1 :])
        return days[:, -THAW_DAYS:].any(axis=1) | (days.sum(axis=1) > MOST_FROZEN_DAYS)

    @cached_property
    def frozen_floor(self) -> tuple[Floats, Floats]:
        """On those days, the one-day VaR and ES of the last 250 days that had a move."""
        var, es = np.full((2, len(self.windows), len(self.tails)), -np.inf)
        for day in np.flatnonzero(self.frozen):
            window = self.windows[day]
            moves = window[np.isfinite(window) & ~unmoved(window)][-RECENT_DAYS:]
            if len(moves):
                tail = Empirical().tail(Sample(moves[None]), self.tails)
                var[day], es[day] = -tail.quantile, -tail.mean
        return var, es

    def never_moved(self) -> Bools:
        return unmoved(self._largest_move(1))

    def _largest_move(self, horizon: int) -> Floats:
        """√h times the largest daily move, or the largest h-day move where trends make it more."""
        if horizon not in self._largest:
            if horizon == 1:
                largest = np.fmax.reduce(np.abs(self.windows), axis=1)
            else:
                path = np.nancumsum(self.windows, axis=1)
                longer = np.abs(path[:, horizon:] - path[:, :-horizon]).max(axis=1, initial=0.0)
                largest = np.maximum(longer, np.sqrt(horizon) * self._largest_move(1))
            self._largest[horizon] = largest
        return self._largest[horizon]


def block_bounds(block: Block, history_needed: int) -> Bounds:
    """The bounds of the last 1,000 days, or of an estimator's own window if that is longer."""
    length = max(LOOK_BACK, history_needed)
    return block.shared(
        (Bounds, length),
        lambda: Bounds(block.history.windows(block.days, length), block.settings.tails),
    )


def plausible(risk: Risk, bounds: Bounds, horizon: int, uncapped: Bools | None = None) -> Risk:
    """`risk` held within `bounds`, with a fallback on each day that they changed it.

    Beyond one day only frozen prices set a floor, since drift may rightly outweigh the tail. The
    `uncapped` days have no ceiling: a sold option may lose far more in a month than on any day.
    """
    frozen_var, frozen_es = (np.sqrt(horizon) * each for each in bounds.frozen_floor)
    floor = np.maximum(frozen_var, bounds.floor) if horizon == 1 else frozen_var
    highest_var, highest_es = bounds.ceiling(horizon)
    if uncapped is not None:
        highest_var[uncapped] = highest_es[uncapped] = np.inf
    too_low = risk.var < floor
    too_high = (risk.var > highest_var) | (risk.es > highest_es)
    var = np.minimum(np.maximum(risk.var, floor), highest_var)
    es = np.minimum(np.maximum(risk.es, np.maximum(frozen_es, floor)), highest_es)
    held = {FROZEN: bounds.frozen, TOO_HIGH: too_high.any(axis=1), TOO_LOW: too_low.any(axis=1)}
    return Risk(
        var,
        es,
        merged(risk.gaps, {NEVER_MOVED: bounds.never_moved()}),
        merged({reason: days for reason, days in held.items() if days.any()}, risk.fallbacks),
        risk.var_error,
    )
