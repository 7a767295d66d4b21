"""Hibiki's tables 3 to 9: the error of simulated percentiles under QR and KC."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from varflow.papers.comparison import Comparison, Figure, Study
from varflow.papers.sampler_effects import effect_tables
from varflow.riskmodels.core.numerics import Floats, generator
from varflow.riskmodels.scenarios.correlation import FACTORISATIONS
from varflow.riskmodels.scenarios.samplers import SAMPLERS
from varflow.riskmodels.scenarios.tails import QUANTILE, tail_figures

# Tables 1 and 2: monthly returns of stocks, bonds and convertibles, in percent.
MEANS = np.array([0.8108, 0.6239, 0.7708])
DEVIATIONS = np.array([5.5602, 1.3627, 3.5121])
CORRELATION = np.array([[1, 0.1446, 0.7594], [0.1446, 1, 0.3269], [0.7594, 0.3269, 1]])
WEIGHTS = np.array([[0.40, 0.40, 0.20], [0.30, 0.35, 0.35]])
TAILS = np.array([0.01, 0.05, 0.10])
POINTS = ("1% point", "5% point", "10% point")
REPETITIONS = 1000
METHODS = {
    "QR-KC": "qr_kc",
    "QR": "qr",
    "QR, reversed KC": "qr_reverse_kc",
    "KC": "kc",
    "neither": "moment_matching",
    "reversed KC": "reverse_kc",
}

_TABLE_3 = (
    (0.7280, 2.9514, -6.1418, -4.1255, -3.0501),
    (0.7314, 2.8720, -5.9537, -3.9916, -2.9452),
)
# By draws, portfolio and statistic, in the order of METHODS. The maximum mirrors the minimum.
_DEVIATIONS = {
    (1000, 1): {
        "sd": (0, 0, 0, 0.0348, 0.0355, 0.0347),
        "kurtosis": (0.1368, 0.2209, 0.2966, 0.1368, 0.2209, 0.2965),
        "minimum": (0.8054, 1.0267, 1.2248, 0.8195, 1.0403, 1.2364),
        "1% point": (0.2418, 0.2723, 0.3126, 0.2575, 0.2864, 0.3288),
        "5% point": (0.1149, 0.1104, 0.1142, 0.1255, 0.1228, 0.1291),
        "10% point": (0.0827, 0.0911, 0.0997, 0.0948, 0.0999, 0.1077),
    },
    (1000, 2): {
        "sd": (0, 0, 0, 0.0443, 0.0450, 0.0441),
        "kurtosis": (0.1568, 0.2248, 0.2804, 0.1569, 0.2246, 0.2803),
        "minimum": (0.8112, 0.9959, 1.1477, 0.8342, 1.0188, 1.1662),
        "1% point": (0.2453, 0.2691, 0.2959, 0.2692, 0.2904, 0.3193),
        "5% point": (0.1165, 0.1122, 0.1134, 0.1338, 0.1330, 0.1366),
        "10% point": (0.0807, 0.0873, 0.0934, 0.1004, 0.1015, 0.1064),
    },
    (10_000, 1): {
        "sd": (0, 0, 0, 0.0113, 0.0115, 0.0109),
        "kurtosis": (0.0454, 0.0701, 0.0943, 0.0454, 0.0701, 0.0943),
        "minimum": (0.8085, 0.9069, 0.9503, 0.8102, 0.9080, 0.9507),
        "1% point": (0.0746, 0.0830, 0.0957, 0.0788, 0.0874, 0.1002),
        "5% point": (0.0365, 0.0365, 0.0365, 0.0407, 0.0408, 0.0401),
        "10% point": (0.0260, 0.0291, 0.0326, 0.0300, 0.0326, 0.0354),
    },
    (10_000, 2): {
        "sd": (0, 0, 0, 0.0143, 0.0143, 0.0138),
        "kurtosis": (0.0526, 0.0699, 0.0892, 0.0526, 0.0699, 0.0892),
        "minimum": (0.7929, 0.8601, 0.9090, 0.7954, 0.8616, 0.9106),
        "1% point": (0.0745, 0.0815, 0.0918, 0.0812, 0.0887, 0.0984),
        "5% point": (0.0344, 0.0359, 0.0357, 0.0413, 0.0434, 0.0419),
        "10% point": (0.0263, 0.0280, 0.0312, 0.0324, 0.0333, 0.0351),
    },
}
_MEAN_ABSOLUTE_ERRORS = {
    (1000, 1): {
        "1% point": (0.1967, 0.2198, 0.2488, 0.2094, 0.2310, 0.2630),
        "5% point": (0.0930, 0.0883, 0.0909, 0.1006, 0.0979, 0.1018),
        "10% point": (0.0688, 0.0740, 0.0791, 0.0780, 0.0814, 0.0846),
    },
    (1000, 2): {
        "1% point": (0.1982, 0.2181, 0.2385, 0.2182, 0.2346, 0.2581),
        "5% point": (0.0941, 0.0915, 0.0909, 0.1100, 0.1095, 0.1090),
        "10% point": (0.0658, 0.0712, 0.0744, 0.0818, 0.0817, 0.0840),
    },
    (10_000, 1): {
        "1% point": (0.0597, 0.0665, 0.0774, 0.0635, 0.0698, 0.0802),
        "5% point": (0.0291, 0.0294, 0.0292, 0.0323, 0.0327, 0.0319),
        "10% point": (0.0209, 0.0233, 0.0268, 0.0242, 0.0262, 0.0289),
    },
    (10_000, 2): {
        "1% point": (0.0597, 0.0649, 0.0741, 0.0649, 0.0714, 0.0793),
        "5% point": (0.0274, 0.0286, 0.0286, 0.0327, 0.0344, 0.0334),
        "10% point": (0.0216, 0.0227, 0.0251, 0.0265, 0.0268, 0.0282),
    },
}
_OWN_NOISE = (
    "The paper's figures come from 1,000 repetitions too, so each has about our error at effort 1. "
    "All methods share their draws, so their misses move together."
)

Statistics = Mapping[str, Floats]
"""By name: portfolios by repetitions."""


def reproduce(study: Study) -> Iterator[Comparison]:
    yield _table_3()
    count = max(round(REPETITIONS * study.effort), 10)
    runs = {
        draws: {
            name: repeat(sampler, draws, count, study.seed) for name, sampler in METHODS.items()
        }
        for draws in (1000, 10_000)
    }
    for number, draws in ((4, 1000), (5, 10_000)):
        figures = [
            _deviation(label, paper, sample)
            for label, paper, sample, _ in _cells(_DEVIATIONS, runs[draws], draws)
        ]
        title = f"Table {number}: deviation of each statistic over samples of {draws:,} draws"
        yield Comparison(title, figures, _OWN_NOISE, decimals=4)
    for number, draws in ((6, 1000), (7, 10_000)):
        figures = [
            _mean_miss(label, paper, sample - exact)
            for label, paper, sample, exact in _cells(_MEAN_ABSOLUTE_ERRORS, runs[draws], draws)
        ]
        title = f"Table {number}: mean absolute error of the percentiles, {draws:,} draws"
        note = f"The paper's first run. Its deviations repeat table {number - 2}. {_OWN_NOISE}"
        yield Comparison(title, figures, note, decimals=4)
    for number, draws in ((8, 1000), (9, 10_000)):
        misses = {
            name: np.abs(
                np.stack([run[point] for point in POINTS], 1) - exact_percentiles()[..., None]
            )
            for name, run in runs[draws].items()
        }
        yield from effect_tables(number, draws, misses, POINTS)
    yield _default_sampler(repeat("sobol", 1000, count, study.seed))


def exact_moments() -> Floats:
    """Portfolios by mean and deviation."""
    exposures = WEIGHTS * DEVIATIONS
    variances = (exposures @ CORRELATION * exposures).sum(axis=1)
    return np.column_stack([WEIGHTS @ MEANS, np.sqrt(variances)])


def exact_percentiles() -> Floats:
    """Portfolios by TAILS."""
    moments = exact_moments()
    return moments[:, :1] + moments[:, 1:] * special.ndtri(TAILS)


def repeat(name: str, draws: int, repetitions: int, seed: int) -> Statistics:
    """The statistics of the two portfolios' simulated returns, in percent."""
    sampler, random = SAMPLERS[name], generator(seed, "monte carlo paper", draws)
    factor = FACTORISATIONS["cholesky"](CORRELATION)
    loadings = np.array([each @ sampler.loadings(factor, each) for each in WEIGHTS * DEVIATIONS])
    rows = []
    for _ in range(repetitions):
        normals, weights = sampler.draw(random, len(MEANS), draws)
        shocks = loadings @ normals
        returns, squares = (WEIGHTS @ MEANS)[:, None] + shocks, shocks**2
        kurtosis = (squares**2).mean(axis=1) / squares.mean(axis=1) ** 2
        points = tail_figures(returns, weights, TAILS, 1)[QUANTILE].T
        rows.append([returns.std(axis=1, ddof=1), kurtosis, returns.min(axis=1), *points])
    return dict(zip(("sd", "kurtosis", "minimum", *POINTS), np.stack(rows, axis=-1), strict=True))


def _table_3() -> Comparison:
    ours = np.hstack([exact_moments(), exact_percentiles()])
    figures = [
        Figure(f"portfolio {number}, {name}", paper, value)
        for number, rows in enumerate(zip(_TABLE_3, ours, strict=True), start=1)
        for name, paper, value in zip(("mean", "sd", *POINTS), *rows, strict=True)
    ]
    note = (
        "The paper's percentiles are off by up to 0.004: they do not follow from its own mean and "
        "deviation, which we match."
    )
    return Comparison("Table 3: exact moments and percentiles, %", figures, note, decimals=4)


def _cells(
    table: Mapping[tuple[int, int], Mapping[str, tuple[float, ...]]],
    runs: Mapping[str, Statistics],
    draws: int,
) -> Iterator[tuple[str, float, Floats, float]]:
    """Each cell's label, the paper's figure, our repetitions, and a percentile's exact value."""
    for book, percentiles in enumerate(exact_percentiles()):
        exact = dict(zip(POINTS, percentiles, strict=True))
        for statistic, row in table[draws, book + 1].items():
            for (method, run), paper in zip(runs.items(), row, strict=True):
                label = f"portfolio {book + 1}, {statistic}, {method}"
                yield label, paper, run[statistic][book], exact.get(statistic, np.nan)


def _deviation(label: str, paper: float | None, sample: Floats) -> Figure:
    deviation = float(sample.std(ddof=1))
    if deviation < 1e-12:
        return Figure(label, paper, 0.0)
    error = ((sample - sample.mean()) ** 2).std() / (2 * deviation * np.sqrt(len(sample)))
    return Figure(label, paper, deviation, error)


def _mean_miss(label: str, paper: float, misses: Floats) -> Figure:
    sizes = np.abs(misses)
    return Figure(label, paper, float(sizes.mean()), sizes.std(ddof=1) / np.sqrt(len(sizes)))


def _default_sampler(run: Statistics) -> Comparison:
    figures = [
        _deviation(f"portfolio {book + 1}, {point}", None, run[point][book])
        for book in range(len(WEIGHTS))
        for point in POINTS
    ]
    title = "Beyond the paper: the deviations of table 4 with 1,024 Sobol points, our default"
    return Comparison(title, figures, "The paper's best at the 1% point is 0.2418.", decimals=4)
