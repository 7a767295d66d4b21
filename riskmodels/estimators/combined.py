"""The recommended forecast: the mean of a fitted model's and a quick filter's."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.risk import Risk, any_reason, merged, short_history
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.filtered import FilteredSample
from varflow.riskmodels.estimators.filters import Filtered
from varflow.riskmodels.estimators.fitted import FITTED, GJR
from varflow.riskmodels.estimators.mending import recorded, without_jumps
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.estimators.samples import MultiDaySums, Sample
from varflow.riskmodels.estimators.two_speed import TwoSpeedFilter, has_read_ranges
from varflow.riskmodels.marginals.rolling import block_fit

FILTER_SHARE, FILTER_SHARE_WITH_RANGES = 1 / 2, 2 / 3

_MODEL = FITTED["evt"]
_FILTER = TwoSpeedFilter(asymmetry_from=GJR)
_FILTER_ALONE = "GJR has no forecast (a short history, usually), so the filter is used alone"
_MODEL_ALONE = "the two-speed filter has no forecast, so evt is used alone"


@dataclass(frozen=True)
class Combined(Estimator):
    """A mean of `evt` and of historical simulation over `fit_window` days under the two-speed
    filter. Their errors differ: one is fitted to closes, and the other is fixed and reads ranges.
    The filter has half the weight on closes alone, and two thirds once it has had a range.

    A history shorter than `fit_window` gets the filter's part alone, on the returns that there are,
    as a recorded fallback.
    """

    def history_needed(self, settings: Settings) -> int:
        return min(settings.window, settings.fit_window)

    def one_day(self, block: Block) -> Risk:
        return block.shared(
            (self, "mean"),
            lambda: _mean(block, _model_one_day(block), self._filtered_one_day(block)),
        )

    def from_sums(self, block: Block, sums: MultiDaySums) -> Risk:
        filtered = FilteredSample(_FILTER, Empirical()).from_sums(block, sums)
        return _mean(block, _MODEL.from_sums(block, sums), filtered)

    def simulate(self, block: Block, horizon: int) -> Risk:
        """`evt`'s paths. Tomorrow's ratio of the combined figure to `evt`'s is taken as news about
        today's volatility, and fades over the horizon at the model's persistence."""
        own, model = self.one_day(block), _model_one_day(block)
        paths = _MODEL.simulate(block, horizon)
        persistence = block_fit(block, GJR).persistence[:, None]
        lasting = (persistence ** np.arange(horizon)).mean(axis=1, keepdims=True)

        def factor(combined: Floats, alone: Floats) -> Floats:
            return 1 + lasting * np.where((combined > 0) & (alone > 0), combined / alone - 1, 0)

        scaled = paths.scaled(factor(own.var, model.var), fallbacks=own.fallbacks)
        return replace(scaled, es=np.maximum(paths.es * factor(own.es, model.es), scaled.var))

    def fits(self, block: Block) -> pd.DataFrame | None:
        return _MODEL.fits(block)

    def _filtered_one_day(self, block: Block) -> Risk:
        filtered = without_jumps(_FILTER.apply(block, block.settings.fit_window), block)
        risk_of = partial(self._empirical_risk, block)
        return recorded(risk_of(filtered), filtered, risk_of)

    def _empirical_risk(self, block: Block, filtered: Filtered) -> Risk:
        sample, needed = Sample(filtered.rows), self.history_needed(block.settings)
        tail = Empirical().tail(sample, block.settings.tails)
        gaps = {
            short_history(needed): block.days + 1 < needed,
            "the window starts before the filter has a volatility": sample.sizes < needed,
            "the window's returns do not vary": ~(sample.deviation > 1e-10 * np.abs(sample.mean)),
        }
        sigma = filtered.sigma[:, None]
        return Risk(-sigma * tail.quantile, -sigma * tail.mean, gaps, filtered.fallbacks)


def _model_one_day(block: Block) -> Risk:
    return block.shared((_MODEL, "one-day risk"), lambda: _MODEL.one_day(block))


def _mean(block: Block, model: Risk, filtered: Risk) -> Risk:
    """Where one of the two has no forecast, the other's."""
    no_model, no_filter = (any_reason(each.gaps, len(each.var)) for each in (model, filtered))
    share = np.where(has_read_ranges(block), FILTER_SHARE_WITH_RANGES, FILTER_SHARE)[:, None]

    def mean(of_model: Floats, of_filter: Floats) -> Floats:
        both = np.where(no_filter[:, None], of_model, (1 - share) * of_model + share * of_filter)
        return np.where(no_model[:, None], of_filter, both)

    return Risk(
        mean(model.var, filtered.var),
        mean(model.es, filtered.es),
        {reason: days & no_model for reason, days in filtered.gaps.items()},
        merged(
            {_FILTER_ALONE: no_model & ~no_filter, _MODEL_ALONE: no_filter & ~no_model},
            {reason: days & ~no_model for reason, days in model.fallbacks.items()},
            {reason: days & ~no_filter for reason, days in filtered.fallbacks.items()},
        ),
    )


COMBINED = Combined()
