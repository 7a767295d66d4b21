"""A sample-based estimator: a filter composed with a quantile rule."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.bounds import check_window
from varflow.riskmodels.core.history import History, TradedHistory
from varflow.riskmodels.core.loss_limit import in_money
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.risk import Risk, merged, short_history
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.filters import Filter, Filtered
from varflow.riskmodels.estimators.mending import recorded, without_jumps
from varflow.riskmodels.estimators.quantiles import Empirical, QuantileRule, Tail
from varflow.riskmodels.estimators.samples import MultiDaySums, Sample


@dataclass(frozen=True)
class FilteredSample(Estimator):
    """An estimator made of a filter and a quantile rule. `window` overrides the run's."""

    filter: Filter
    rule: QuantileRule
    window: int | None = None

    def history_needed(self, settings: Settings) -> int:
        return self.window or self.filter.sample_size(settings)

    def unsuitable(self, history: History) -> str | None:
        return self.filter.unsuitable(history)

    def revalues(self) -> bool:
        return isinstance(self.rule, Empirical) and not self.filter.tracks_volatility

    def one_day(self, block: Block) -> Risk:
        size = self.history_needed(block.settings)

        def risk_of(filtered: Filtered, sample: Sample) -> Risk:
            tail = self.rule.tail(sample, block.settings.tails)
            return _risk(block, filtered, sample, tail, horizon=1, needed=size, fewest=size)

        filtered, sample = self.daily(block)
        risk = risk_of(filtered, sample)
        return recorded(risk, filtered, lambda plain: risk_of(plain, Sample(plain.rows)))

    def sample_deviation(self, block: Block) -> Floats | None:
        if self.filter.tracks_volatility:
            return None
        return block.shared((self, "deviation"), lambda: self.rule.deviation(self.daily(block)[1]))

    def from_sums(self, block: Block, sums: MultiDaySums) -> Risk:
        history = block.history
        if sums.corrected and isinstance(history, TradedHistory) and block.in_logs() is not block:
            # Widened totals are no longer the P&L of any scenario.
            limits = history.loss_limits(block.days)[:, None]
            return in_money(self.from_sums(block.in_logs(), sums), limits)
        window = self.window or block.settings.window
        needed = max(sums.days_needed(window), self.history_needed(block.settings))
        if len(block.history) < needed:
            return Risk.missing(len(block.days), len(block.settings.levels), short_history(needed))

        def summed() -> tuple[Filtered, Sample]:
            days = block.days
            if isinstance(history, TradedHistory) and not self.filter.tracks_volatility:
                count = window if sums.overlapping else min(window, len(history) // sums.horizon)
                totals = history.multi_day_windows(days, count, sums.horizon, sums.step)
                unscaled = Filtered(totals[:, :0], np.zeros(len(days)), np.ones(len(days)))
                return unscaled, Sample(totals)
            filtered = self._filtered(block, min(sums.days_used(window), len(block.history)))
            # A mended return is in many sums, so each mend is taken to change the figures.
            kept = Filtered(
                filtered.rows[:, :0].copy(),
                filtered.mean,
                filtered.sigma,
                filtered.gaps,
                merged(filtered.fallbacks, filtered.mends),
            )
            return kept, sums.of(filtered.rows)

        plain = replace(sums, corrected=False)
        filtered, sample = block.shared((self.filter, plain, window), summed)
        tail = block.shared(
            (self, plain), lambda: self.rule.for_sums().tail(sample, block.settings.tails)
        )
        if sums.corrected:
            tail = _widened(tail, sample.mean[:, None], sums.widening(window))
        return _risk(block, filtered, sample, tail, sums.horizon, needed, sums.fewest(window))

    def options(self) -> Mapping[str, Any]:
        decays = [part.decay for part in (self.filter, self.rule) if hasattr(part, "decay")]
        return {"window": self.window or 0} | ({"decay": decays[0]} if decays else {})

    def with_options(self, options: Mapping[str, Any]) -> "FilteredSample":
        changes: dict[str, Any] = {}
        if "window" in options:
            changes["window"] = check_window(options["window"])
        if "decay" in options:
            part = "filter" if hasattr(self.filter, "decay") else "rule"
            changes[part] = replace(getattr(self, part), decay=float(options["decay"]))
        return replace(self, **changes)

    def _filtered(self, block: Block, length: int) -> Filtered:
        filtered = self.filter.apply(block, length)
        return without_jumps(filtered, block) if self.filter.tracks_volatility else filtered

    def daily(self, block: Block) -> tuple[Filtered, Sample]:
        """Each day's filtered returns, and their sample."""
        size = self.history_needed(block.settings)

        def compute() -> tuple[Filtered, Sample]:
            filtered = self._filtered(block, size)
            return filtered, Sample(filtered.rows)

        return block.shared((self.filter, size), compute)


def _widened(tail: Tail, centre: Floats, factor: float) -> Tail:
    """Every rule follows a scaling of its sample, so the sample itself need not be rebuilt."""
    return replace(
        tail,
        quantile=centre + factor * (tail.quantile - centre),
        mean=centre + factor * (tail.mean - centre),
    )


def _risk(
    block: Block,
    filtered: Filtered,
    sample: Sample,
    tail: Tail,
    horizon: int,
    needed: int,
    fewest: int,
) -> Risk:
    drift, sigma = horizon * filtered.mean[:, None], filtered.sigma[:, None]
    gaps = merged(
        {short_history(needed): block.days + 1 < needed},
        filtered.gaps,
        {
            "the window starts before the filter has a volatility": sample.sizes < fewest,
            "the window's returns are all equal": sample.deviation <= 1e-10 * np.abs(sample.mean),
        },
        tail.gaps,
    )
    return Risk(
        var=-(drift + sigma * tail.quantile),
        es=-(drift + sigma * tail.mean),
        gaps=gaps,
        fallbacks=merged(filtered.fallbacks, tail.fallbacks),
    )
