"""The holding-period paper's tables 9–15: what overlapping sums do to the 99% VaR."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import special

from varflow.papers.comparison import Comparison, Figure, Study
from varflow.papers.processes import Process, mean_figure
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.estimators.samples import MultiDaySums, Sample
from varflow.riskmodels.marginals.statistics import anderson_darling, shape

HORIZONS = (1, 10, 20, 60, 120, 250)
SIZES = (500, 1000, 1500, 2500)
_PATHS, _NORMAL_PATHS, _SHAPE_PATHS = 8, 20, 2
_MOST_SAMPLES_A_PATH = 400

ByHorizon = Sequence[float]
Column = tuple[Process, ByHorizon, ByHorizon]
"""A process, and the paper's VaR without overlap and with it."""

_NORMAL: Mapping[int, tuple[ByHorizon, ByHorizon]] = {
    500: ((2.28, 7.23, 10.22, 17.70, 25.06, 36.14), (2.28, 7.09, 9.76, 14.90, 18.33, 21.45)),
    1000: ((2.31, 7.29, 10.32, 17.87, 25.26, 36.49), (2.31, 7.23, 10.12, 16.49, 21.28, 26.25)),
    1500: ((2.31, 7.31, 10.34, 17.91, 25.35, 36.53), (2.31, 7.27, 10.23, 16.99, 22.59, 28.86)),
    2500: ((2.32, 7.33, 10.37, 17.96, 25.39, 36.64), (2.32, 7.30, 10.29, 17.52, 23.80, 31.64)),
}
_SHAPES: Mapping[str, Sequence[ByHorizon]] = {
    "skewness": ((0,) * 6, (0,) * 6, (0, 0, 0, 0, 0, 0.01), (0, 0, 0, 0, 0, -0.01)),
    "kurtosis": (
        (2.99, 2.93, 2.85, 2.64, 2.45, 2.33),
        (2.99, 2.96, 2.93, 2.79, 2.64, 2.43),
        (3.00, 2.98, 2.95, 2.86, 2.74, 2.54),
        (3.00, 2.98, 2.97, 2.92, 2.82, 2.69),
    ),
    "Anderson–Darling statistic": (
        (0.38, 0.95, 1.68, 4.10, 6.43, 8.61),
        (0.38, 0.97, 1.76, 4.60, 8.17, 12.98),
        (0.38, 0.97, 1.77, 4.81, 8.88, 15.64),
        (0.39, 0.98, 1.77, 5.04, 9.37, 17.42),
    ),
}
# Tables 11–15, by their parameters: the VaR without overlap, then with it, for S = 500.
_STUDENT = {
    3: ((2.55, 7.60, 10.62, 18.09, 25.41), (2.55, 7.95, 10.18, 14.71, 17.87)),
    5: ((2.55, 7.43, 10.39, 17.83, 25.15), (2.55, 7.37, 9.90, 14.92, 18.38)),
    10: ((2.42, 7.30, 10.26, 17.75, 25.08), (2.42, 7.19, 9.80, 14.99, 18.39)),
    20: ((2.35, 7.26, 10.24, 17.72, 25.04), (2.35, 7.15, 9.78, 14.95, 18.31)),
    50: ((2.31, 7.24, 10.23, 17.71, 25.05), (2.31, 7.11, 9.76, 14.99, 18.36)),
}
_AR = {
    -0.7: ((3.19, 4.79, 6.41, 10.65, 14.91), (3.19, 4.72, 6.19, 9.14, 11.10)),
    -0.5: ((2.64, 5.13, 7.04, 11.93, 16.79), (2.64, 5.05, 6.74, 10.21, 12.44)),
    -0.2: ((2.34, 6.14, 8.60, 14.81, 20.87), (2.34, 6.04, 8.22, 12.54, 15.34)),
    0.2: ((2.33, 8.84, 12.65, 22.07, 31.24), (2.33, 8.70, 12.04, 18.54, 22.97)),
    0.5: ((2.63, 13.47, 19.75, 35.03, 49.80), (2.63, 13.20, 18.78, 29.32, 36.14)),
    0.7: ((3.18, 20.62, 31.68, 57.70, 82.49), (3.18, 20.25, 29.94, 47.42, 58.78)),
}
_MA = {
    -0.7: ((2.79, 3.47, 4.09, 5.96, 7.99), (2.79, 3.45, 4.02, 5.38, 6.40)),
    -0.5: ((2.56, 4.28, 5.60, 9.14, 12.72), (2.56, 4.23, 5.41, 7.93, 9.56)),
    -0.2: ((2.33, 5.96, 8.30, 14.26, 20.09), (2.33, 5.86, 7.96, 12.09, 14.80)),
    0.2: ((2.33, 8.55, 12.17, 21.20, 30.05), (2.33, 8.41, 11.60, 17.95, 21.96)),
    0.5: ((2.55, 10.60, 15.17, 26.47, 37.51), (2.55, 10.40, 14.39, 22.16, 27.40)),
    0.7: ((2.79, 11.99, 17.19, 29.94, 42.46), (2.79, 11.78, 16.32, 25.18, 31.15)),
}
_GARCH = {
    (0.92, 0.07): ((2.36, 7.97, 11.26, 19.32, 27.11), (2.36, 7.46, 10.21, 14.96, 18.06)),
    (0.88, 0.11): ((2.41, 8.30, 11.66, 19.91, 27.75), (2.41, 7.65, 10.24, 14.66, 17.47)),
    (0.88, 0.07): ((2.38, 7.78, 10.92, 18.59, 25.84), (2.38, 7.61, 10.31, 15.10, 18.13)),
    (0.84, 0.11): ((2.33, 7.55, 10.64, 18.19, 25.48), (2.33, 7.41, 10.06, 15.05, 18.30)),
}
_JUMPS = {
    (0.06, 0.03): ((2.29, 7.23, 10.22, 17.72, 25.04), (2.29, 7.10, 9.76, 14.95, 18.40)),
    (0.06, 0.05): ((2.29, 7.23, 10.23, 17.71, 25.03), (2.29, 7.10, 9.74, 14.98, 18.20)),
    (0.12, 0.03): ((2.29, 7.22, 10.22, 17.70, 25.04), (2.29, 7.10, 9.74, 14.90, 18.22)),
    (0.12, 0.05): ((2.29, 7.23, 10.23, 17.73, 25.06), (2.29, 7.10, 9.75, 14.89, 18.27)),
}


def normal_table(study: Study) -> Comparison:
    figures = [
        figure
        for size, paper in _NORMAL.items()
        for figure in var_figures(study, f"S = {size}", (Process(), *paper), size, _NORMAL_PATHS)
    ]
    note = (
        "Each figure is the mean, over samples of S sums, of the linearly interpolated quantile. "
        "That is the paper's rule, and a little below `hs`."
    )
    return Comparison("Table 9: 99% VaR of normal returns", figures, note, decimals=2)


def shape_tables(study: Study) -> Iterator[Comparison]:
    paths = list(Process().paths(study, _SHAPE_PATHS))
    figures: dict[str, list[Figure]] = {name: [] for name in _SHAPES}
    for column, size in enumerate(SIZES):
        for row, horizon in enumerate(HORIZONS):
            samples = (
                _samples(path, MultiDaySums(horizon, overlapping=True), size) for path in paths
            )
            shapes = np.array([_shape(sums) for sample in samples for sums in sample.values])
            for (name, paper), ours in zip(_SHAPES.items(), shapes.T, strict=True):
                label = f"S = {size}, h = {horizon}"
                figures[name].append(mean_figure(label, paper[column][row], ours))
    for name, cells in figures.items():
        yield Comparison(f"Table 10: {name} of overlapping normal sums", cells, decimals=2)


def process_tables(study: Study) -> Iterator[Comparison]:
    yield _process_table(
        study,
        "Table 11: 99% VaR of Student t returns",
        {f"t({nu})": (Process(degrees=nu), *paper) for nu, paper in _STUDENT.items()},
    )
    yield _process_table(
        study,
        "Table 12: 99% VaR of AR(1) returns",
        {f"φ = {ar}": (Process(ar=ar), *paper) for ar, paper in _AR.items()},
        "In our copy of the paper, the percentage gaps under this table are table 13's.",
    )
    yield _process_table(
        study,
        "Table 13: 99% VaR of MA(1) returns",
        {f"θ = {ma}": (Process(ma=ma), *paper) for ma, paper in _MA.items()},
    )
    yield _process_table(
        study,
        "Table 14: 99% VaR of GARCH returns",
        {f"β = {b}, α = {a}": (Process(alpha=a, beta=b), *v) for (b, a), v in _GARCH.items()},
        "The paper's last two columns appear to be swapped: each agrees with ours for the other's "
        "parameters, and it is the larger α that fattens the tail.",
    )
    yield _process_table(
        study,
        "Table 15: 99% VaR of returns with jumps",
        {
            f"λ = {rate}, σ = {size}": (Process(jump_rate=rate, jump_size=size), *paper)
            for (rate, size), paper in _JUMPS.items()
        },
        "These jumps add at most 0.03% to the variance, so the table is table 9's first column "
        "but for sampling error.",
    )


def _process_table(
    study: Study, title: str, columns: Mapping[str, Column], note: str = ""
) -> Comparison:
    figures = [
        figure
        for label, column in columns.items()
        for figure in var_figures(study, label, column, SIZES[0], _PATHS)
    ]
    return Comparison(f"{title}, S = {SIZES[0]}", figures, note, decimals=2)


def var_figures(
    study: Study, label: str, column: Column, size: int, paths: int
) -> Iterator[Figure]:
    """The mean VaR of samples of `size` sums at each horizon, without overlap and with it."""
    process, separate, overlapping = column
    cells = {MultiDaySums(1, overlapping=False): separate[0]}  # one-day sums cannot overlap
    for horizon, apart, moving in zip(HORIZONS[1:], separate[1:], overlapping[1:], strict=False):
        cells |= {
            MultiDaySums(horizon, overlapping=False): apart,
            MultiDaySums(horizon, overlapping=True): moving,
        }
    found: dict[MultiDaySums, list[Floats]] = {sums: [] for sums in cells}
    for path in process.paths(study, paths):
        for sums in cells:
            found[sums].append(_interpolated_var(_samples(path, sums, size)))
    for sums, paper in cells.items():
        rule = "" if sums.horizon == 1 else ", moving window" if sums.overlapping else ", box car"
        yield mean_figure(f"{label}, h = {sums.horizon}{rule}", paper, np.concatenate(found[sums]))


def _samples(path: Floats, sums: MultiDaySums, size: int) -> Sample:
    """Samples of `size` sums, from stretches spread along the path."""
    days = sums.days_used(size)
    count = min(len(path) // days, _MOST_SAMPLES_A_PATH)
    return sums.of(path[: len(path) // count * count].reshape(count, -1)[:, :days])


def _interpolated_var(sample: Sample) -> Floats:
    return -np.quantile(sample.values, 0.01, axis=1)


def _shape(sums: Floats) -> tuple[float, float, float]:
    uniforms = special.ndtr((sums - sums.mean()) / sums.std(ddof=1))
    return *shape(sums), anderson_darling(uniforms)[0]
