"""What the analyses of a book on its last day share: their margins, and what they must say."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.rolling import fit_rolling
from varflow.riskmodels.marginals.spec import ModelSpec


class NoTable(Exception):
    """A table cannot be made. It is `expected` where the book gives no occasion for it."""

    def __init__(self, reason: str, expected: bool = False) -> None:
        super().__init__(reason)
        self.expected = expected


@dataclass
class Findings:
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def latest_fits(
    series: Mapping[str, Floats], spec: ModelSpec, settings: Settings, findings: Findings
) -> list[RollingFit]:
    """Each position's model on the last day. Every fallback is a warning."""
    fits, window = [], settings.fit_window
    for name, returns in series.items():
        if (count := len(returns)) < window:
            raise NoTable(f"the common history has {count:,} returns, and fit_window is {window:,}")
        fit = fit_rolling(returns, np.array([count - 1]), spec, window, settings.engine)
        for reason, days in fit.gaps.items():
            if days.any():
                raise NoTable(f"{name}: {reason}")
        findings.warnings += [f"{name}: {reason}" for reason in fit.fallbacks]
        fits.append(fit)
    return fits
