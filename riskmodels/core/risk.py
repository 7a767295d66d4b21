"""What a forecast returns. VaR and ES are positive for a loss."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Floats

Reasons = Mapping[str, Bools]
"""A reason in words, and the days of the block that it applies to."""


class NotApplicable(Exception):
    """An estimator and a holding rule do not go together. The message says why."""


@dataclass(frozen=True, eq=False)
class Risk:
    """VaR and ES in the history's decimal units, as arrays of days by levels.

    A day named in `gaps` has no forecast, whatever the arrays hold. A day named in `fallbacks`
    has one, made in another way than the estimator's definition. Simulated forecasts give
    `var_error`, the standard error of the VaR.
    """

    var: Floats
    es: Floats
    gaps: Reasons = field(default_factory=dict)
    fallbacks: Reasons = field(default_factory=dict)
    var_error: Floats | None = None

    @classmethod
    def missing(cls, days: int, levels: int, reason: str) -> "Risk":
        """No forecast on any day."""
        nothing = np.full((days, levels), np.nan)
        return cls(nothing, nothing, {reason: np.ones(days, dtype=bool)})

    def scaled(
        self, factor: Floats, gaps: Reasons | None = None, fallbacks: Reasons | None = None
    ) -> "Risk":
        """Each day's figures times that day's factor, with the factor's own reasons added."""
        column = factor.reshape(len(factor), -1)
        return Risk(
            self.var * column,
            self.es * column,
            merged(self.gaps, gaps or {}),
            merged(self.fallbacks, fallbacks or {}),
            None if self.var_error is None else self.var_error * column,
        )


def merged(*groups: Reasons) -> Reasons:
    """All the reasons of several groups, in order."""
    union: dict[str, Bools] = {}
    for group in groups:
        for reason, days in group.items():
            union[reason] = union[reason] | days if reason in union else days
    return union


def any_reason(reasons: Reasons, days: int) -> Bools:
    """The days that at least one reason applies to."""
    flagged = np.zeros(days, dtype=bool)
    for mask in reasons.values():
        flagged |= mask
    return flagged


def short_history(needed: int) -> str:
    return f"short history: needs {needed:,} returns"
