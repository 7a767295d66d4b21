"""The holding-period paper's table 2: how far √10 times the one-day VaR is from the ten-day."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from varflow.papers.comparison import Comparison, Figure, Study
from varflow.papers.processes import Process, mean_figure
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.estimators.samples import MultiDaySums

_PATHS, _SAMPLES_A_PATH = 3, 5
_BASE = Process(sigma=0.05)

Cases = Mapping[str, tuple[Process, float, float]]
"""By label: the process, and the paper's √10·VaR(1) and VaR(10)."""


def square_root_tables(study: Study) -> Iterator[Comparison]:
    for title, cases, note in _panels():
        figures = [each for label, case in cases.items() for each in _figures(study, label, *case)]
        yield Comparison(f"Table 2: 99% VaR with {title}", figures, note)


def _figures(
    study: Study, label: str, process: Process, scaled: float, true: float
) -> Iterator[Figure]:
    paths = process.paths(study, _PATHS)
    daily, ten_day = np.hstack([(_var(path, 1), _var(path, 10)) for path in paths])
    yield mean_figure(f"{label}: √10·VaR(1)", scaled, np.sqrt(10) * daily)
    yield mean_figure(f"{label}: VaR(10)", true, ten_day)


def _var(path: Floats, horizon: int) -> Floats:
    sample = MultiDaySums(horizon, overlapping=False).of(path.reshape(_SAMPLES_A_PATH, -1))
    return -Empirical().tail(sample, np.array([0.01])).quantile[:, 0]


def _varying(name: str, symbol: str, *rows: tuple[float, float, float]) -> Cases:
    cases = {}
    for value, scaled, true in rows:
        change: dict[str, Any] = {name: value}
        cases[f"{symbol} = {value:g}"] = (replace(_BASE, **change), scaled, true)
    return cases


def _panels() -> Iterator[tuple[str, Cases, str]]:
    yield (
        "a mean",
        _varying(
            "mean",
            "μ",
            *((-0.08, 0.374, 0.384), (-0.04, 0.369, 0.376), (-0.02, 0.369, 0.372)),
            *((0.02, 0.365, 0.363), (0.04, 0.365, 0.359), (0.08, 0.363, 0.351)),
        ),
        "The paper's figures do not follow from its parameters: VaR(10) is 0.368 − 10μ exactly, "
        "so they imply means about a fiftieth of those stated. Ours use the stated ones.",
    )
    yield (
        "an AR term",
        _varying(
            "ar",
            "φ",
            *((-0.7, 0.514, 0.243), (-0.5, 0.425, 0.261), (-0.2, 0.376, 0.312)),
            *((0.2, 0.376, 0.449), (0.5, 0.425, 0.684), (0.7, 0.514, 1.047)),
        ),
        "",
    )
    yield (
        "an MA term",
        _varying(
            "ma",
            "θ",
            *((-0.7, 0.449, 0.176), (-0.5, 0.410, 0.218), (-0.2, 0.376, 0.304)),
            *((0.2, 0.376, 0.435), (0.5, 0.412, 0.539), (0.7, 0.449, 0.608)),
        ),
        "",
    )
    clustering = (
        *((0.13, 0.82, 0.394, 0.404), (0.15, 0.80, 0.398, 0.410)),
        *((0.13, 0.84, 0.404, 0.414), (0.15, 0.82, 0.410, 0.423)),
    )
    yield (
        "volatility clustering",
        {
            f"α = {alpha}, β = {beta}": (replace(_BASE, alpha=alpha, beta=beta), scaled, true)
            for alpha, beta, scaled, true in clustering
        },
        "The paper gives no ω. Ours makes the long-run deviation 0.05, as in the other panels. "
        "With α = 0.15 and β = 0.82 the paper's figures are 1–2% above ours, for no reason that "
        "we found.",
    )
    tails = ((3, 0.719, 0.676), (5, 0.531, 0.490), (7, 0.476, 0.443), (9, 0.447, 0.420))
    yield (
        "fat tails",
        {
            f"t({nu})": (Process(_BASE.sigma * (nu / (nu - 2)) ** 0.5, degrees=nu), scaled, true)
            for nu, scaled, true in tails
        },
        "Here 0.05 multiplies a t that is not scaled to unit variance, unlike in table 11.",
    )
    jumps = (
        *((0.058, 0.02, 0.378, 0.376), (0.058, 0.03, 0.390, 0.386)),
        *((0.082, 0.02, 0.382, 0.378), (0.082, 0.03, 0.400, 0.394)),
    )
    yield (
        "jumps",
        {
            f"λ = {rate}, σ = {size}": (
                replace(_BASE, jump_rate=rate, jump_size=size),
                scaled,
                true,
            )
            for rate, size, scaled, true in jumps
        },
        "The stated jumps add at most 3% to the variance, and so 1.5% to the 0.368 without them. "
        "The paper's figures imply about five times as much.",
    )
