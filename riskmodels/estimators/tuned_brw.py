"""Age-weighted historical simulation whose decay is retuned each year on past data."""

from dataclasses import dataclass, replace

import numpy as np

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.risk import Risk
from varflow.riskmodels.core.scores import lopez
from varflow.riskmodels.estimators.age_weighted import AgeWeighted
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.filtered import FilteredSample
from varflow.riskmodels.estimators.filters import Unfiltered
from varflow.riskmodels.estimators.samples import MultiDaySums, Sample, trailing_windows

DECAYS = (0.999, 0.995, 0.99, 0.98, 0.97, 0.96, 0.95, 0.94, 0.93, 0.92, 0.91, 0.9)
FEWEST_SCORED_DAYS = 250


@dataclass(frozen=True)
class TunedBrw(Estimator):
    """Each level takes the decay with the least Lopez score over the `fit_window` days before
    the year began, or as many of them as there are."""

    def history_needed(self, settings: Settings) -> int:
        return settings.window + FEWEST_SCORED_DAYS

    def one_day(self, block: Block) -> Risk:
        return self._once_tuned(block, self.tuned(block).one_day(block))

    def sample_deviation(self, block: Block) -> Floats | None:
        return self.tuned(block).sample_deviation(block)

    def from_sums(self, block: Block, sums: MultiDaySums) -> Risk:
        return self._once_tuned(block, self.tuned(block).from_sums(block, sums))

    def tuned(self, block: Block) -> FilteredSample:
        """Return `brw` with the decays of the block's year."""

        def tune() -> AgeWeighted:
            days, settings = _scored_days(block), block.settings
            if len(days) < FEWEST_SCORED_DAYS:
                return AgeWeighted()
            returns = block.history.as_held(int(block.year_days[0])).returns
            return AgeWeighted(best_decays(returns, days, settings.window, settings.tails))

        return FilteredSample(Unfiltered(), block.shared((self, "rule"), tune))

    def _once_tuned(self, block: Block, risk: Risk) -> Risk:
        if len(_scored_days(block)) >= FEWEST_SCORED_DAYS:
            return risk
        needed = self.history_needed(block.settings)
        reason = f"short history: tuning needs {needed:,} returns before the year starts"
        return replace(risk, gaps={reason: np.ones(len(block.days), dtype=bool)})


def best_decays(returns: Floats, days: Ints, window: int, tails: Floats) -> tuple[float, ...]:
    """For each tail, the decay whose forecasts on `days` have the least Lopez score."""
    sample = Sample(trailing_windows(returns, days, window))
    candidates = AgeWeighted(DECAYS * len(tails))
    quantiles = candidates.tail(sample, np.repeat(tails, len(DECAYS))).quantile
    realized = returns[days + 1]
    scores = np.reshape([lopez(realized, -quantile) for quantile in quantiles.T], (len(tails), -1))
    return tuple(DECAYS[best] for best in scores.argmin(axis=1))


def _scored_days(block: Block) -> Ints:
    """The days whose forecast had its outcome before the block's year began."""
    dates, settings = block.history.dates, block.settings
    new_year = int(np.searchsorted(dates, dates[block.days[0]].astype("datetime64[Y]")))
    scored = max(settings.fit_window, FEWEST_SCORED_DAYS)
    return np.arange(max(settings.window - 1, new_year - 1 - scored), new_year - 1)
