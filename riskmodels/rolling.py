"""Every requested estimator, horizon and holding rule on one block."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from varflow.riskmodels.block import Block, Settings, calendar_years
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.history import History
from varflow.riskmodels.horizons.rules import HOLDING_RULES, one_day
from varflow.riskmodels.numerics import Ints
from varflow.riskmodels.panel import ONE_DAY_METHOD
from varflow.riskmodels.risk import NoMeaning, Reasons, Risk, any_reason, merged


@dataclass(frozen=True)
class Menu:
    """What to forecast. `start` is the first date to report."""

    estimators: Mapping[str, Estimator]
    horizons: tuple[int, ...] = (1,)
    holding_methods: tuple[str, ...] = tuple(HOLDING_RULES)
    settings: Settings = field(default_factory=Settings)
    start: np.datetime64 | None = None

    def periods(self) -> Iterator[tuple[int, str]]:
        """Each horizon with each holding method that applies to it."""
        for horizon in self.horizons:
            for method in (ONE_DAY_METHOD,) if horizon == 1 else self.holding_methods:
                yield horizon, method

    def years(self, history: History) -> dict[int, Ints]:
        """The blocks to compute. They hold whole years, so `start` changes no value."""
        return {
            year: days
            for year, days in calendar_years(history).items()
            if self.start is None or history.dates[days[-1]] >= self.start
        }


@dataclass(frozen=True, eq=False)
class Forecast:
    """One estimator at one horizon. In `risk`, gaps are NaN and a day has at most one gap reason.

    `risk` is None for a pair that has no meaning for the series, and `left_out` says why.
    """

    estimator: str
    horizon: int
    holding_method: str
    risk: Risk | None
    left_out: str | None = None


def forecast_block(block: Block, menu: Menu) -> list[Forecast]:
    forecasts = []
    # Days that lack history carry NaN through the arithmetic; `_settled` accounts for each.
    with np.errstate(all="ignore"):
        for name, estimator in menu.estimators.items():
            for horizon, method in menu.periods():
                try:
                    risk = _settled(_risk(block, estimator, horizon, method))
                    forecasts.append(Forecast(name, horizon, method, risk))
                except NoMeaning as reason:
                    forecasts.append(Forecast(name, horizon, method, None, str(reason)))
    return forecasts


def _risk(block: Block, estimator: Estimator, horizon: int, method: str) -> Risk:
    if reason := estimator.unsuitable(block.history):
        raise NoMeaning(reason)
    if method == ONE_DAY_METHOD:
        return one_day(block, estimator)
    return HOLDING_RULES[method](block, estimator, horizon)


def _settled(risk: Risk) -> Risk:
    unsound = ~np.isfinite((risk.var + risk.es).sum(axis=1))
    gaps = _first_only(merged(risk.gaps, {"the calculation gave no finite value": unsound}))
    missing = any_reason(gaps, len(unsound))
    var = np.where(missing[:, None], np.nan, risk.var)
    # Where the whole tail is one value, rounding can leave ES a hair below VaR.
    es = np.where(np.abs(risk.es - var) <= 1e-12 * np.abs(var) + 1e-14, var, risk.es)
    es[missing] = np.nan
    fallbacks = _first_only({reason: days & ~missing for reason, days in risk.fallbacks.items()})
    return Risk(var, es, gaps, fallbacks, risk.var_error)


def _first_only(reasons: Reasons) -> Reasons:
    first = {}
    explained = np.zeros(1, dtype=bool)
    for reason, days in reasons.items():
        if (unexplained := days & ~explained).any():
            first[reason] = unexplained
            explained = explained | days
    return first
