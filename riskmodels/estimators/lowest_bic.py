"""Each day, the marginal model with the lowest BIC."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.core.risk import Reasons, Risk, any_reason, merged
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.marginal import FittedLaw
from varflow.riskmodels.estimators.samples import MultiDaySums
from varflow.riskmodels.marginals.rolling import block_fit
from varflow.riskmodels.marginals.spec import Distribution, Mean, ModelSpec, Volatility

MEANS: tuple[Mean, ...] = ("constant", "ar", "arma")
VOLATILITIES: tuple[Volatility, ...] = ("garch", "egarch")


@dataclass(frozen=True)
class LowestBic(Estimator):
    """All candidates leave out the window's first return, which AR and ARMA cannot explain.
    Only sound fits compete; on a day with none, the simplest model's fallback is used."""

    distribution: Distribution = "t"

    def history_needed(self, settings: Settings) -> int:
        return settings.fit_window

    def one_day(self, block: Block) -> Risk:
        return self._of_winners(block, lambda winner: winner.one_day(block))

    def from_sums(self, block: Block, sums: MultiDaySums) -> Risk:
        return self._of_winners(block, lambda winner: winner.from_sums(block, sums))

    def simulate(self, block: Block, horizon: int) -> Risk:
        return self._of_winners(block, lambda winner: winner.simulate(block, horizon))

    def models_autocorrelation(self) -> bool:
        return True

    def fits(self, block: Block) -> pd.DataFrame:
        dates, parts = block.history.dates[block.days], []
        for winner, days in self._winners(block).items():
            rows = winner.fits(block)
            parts.append(rows[rows["date"].isin(dates[days])])
        return pd.concat(parts).sort_values("date", ignore_index=True)

    def diagnostics(self, block: Block) -> pd.DataFrame | None:
        winner = next(winner for winner, days in self._winners(block).items() if days[-1])
        return winner.diagnostics(block)

    def options(self) -> Mapping[str, Any]:
        return {"distribution": self.distribution}

    def with_options(self, options: Mapping[str, Any]) -> Self:
        spec = ModelSpec(distribution=self.distribution).with_options(options)
        return replace(self, distribution=spec.distribution)

    def _winners(self, block: Block) -> dict[FittedLaw, Bools]:
        """The candidates that win on some day, and those days."""
        fits = [
            block_fit(block, ModelSpec(mean, volatility, self.distribution, hold_back=1))
            for volatility in VOLATILITIES
            for mean in MEANS
        ]
        count = len(block.days)
        scores = [
            np.where(any_reason({**fit.gaps, **fit.fallbacks}, count), np.inf, fit.bic)
            for fit in fits
        ]
        best = np.argmin(scores, axis=0)
        return {FittedLaw(fits[index].spec): best == index for index in np.unique(best)}

    def _of_winners(self, block: Block, risk: Callable[[FittedLaw], Risk]) -> Risk:
        first, *others = [(risk(winner), days) for winner, days in self._winners(block).items()]
        spliced = first[0]
        for other, days in others:
            spliced = _replaced(spliced, other, days)
        return spliced


def _replaced(risk: Risk, other: Risk, days: Bools) -> Risk:
    """`risk`, with `other` in its place on `days`."""

    def figures(own: Floats, others: Floats) -> Floats:
        return np.where(days[:, None], others, own)

    def reasons(own: Reasons, others: Reasons) -> Reasons:
        return merged(
            {reason: mask & ~days for reason, mask in own.items()},
            {reason: mask & days for reason, mask in others.items()},
        )

    errors = risk.var_error, other.var_error
    return Risk(
        figures(risk.var, other.var),
        figures(risk.es, other.es),
        reasons(risk.gaps, other.gaps),
        reasons(risk.fallbacks, other.fallbacks),
        None if errors[0] is None or errors[1] is None else figures(errors[0], errors[1]),
    )
