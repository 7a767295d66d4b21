"""Higo's split Monte Carlo for credit portfolios: figures 5 to 10 and 13 to 17."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from varflow.data.config.credit import CreditModel
from varflow.data.config.operations import Compute
from varflow.data.readers.loans import load_book
from varflow.papers.comparison import Comparison, Figure, Study
from varflow.papers.credit_convergence import convergence_tables
from varflow.reports.figures import percent
from varflow.riskmodels.credit.assessment import Assessor
from varflow.riskmodels.credit.loss_sample import Figures
from varflow.riskmodels.credit.synthetic import Mix, paper_book, paper_correlation

LEVELS = (0.95, 0.99, 0.999)
THRESHOLDS = (3e-5, 5e-5, 1e-4, 3e-4, 5e-4, 1e-3)
MIXES: tuple[Mix, ...] = ("low", "high")
CASES = tuple(product(MIXES, (0.01, 0.1, 0.2)))
PATHS = 500_000

_SHOWN_CASES = (0, 4)  # those whose convergence the paper draws, by model
_SIMULATED = (513, 375, 231, 92, 56, 26)
_POOLED_EXPOSURE = (21.8, 27.0, 35.4, 51.6, 60.1, 72.2)
_TIME_SHARES = (
    (0.119, 0.092, 0.063, 0.036, 0.030, 0.024),
    (0.124, 0.097, 0.069, 0.042, 0.035, 0.029),
)
# By model, case and level; the split method's errors, in percent, also by threshold.
_ANALYTIC_ERRORS = """
21.6 20.6 17.4 0.7 -2.2 -2.6 -0.8 -0.6 -0.8 15.1 11.3 8.4 -0.8 -1.9 -2.7 0.0 -0.5 -0.4
52.55 50.24 45.27 4.04 0.03 -1.93 -0.35 -1.65 -2.99
29.93 25.07 18.63 2.73 -6.60 -9.43 0.49 -4.60 -4.25
"""
_PLAIN_VAR = (
    (1.241, 1.666, 2.216),
    (1.194, 1.933, 3.065),
    (1.442, 2.659, 4.896),
    (2.512, 3.32, 4.293),
    (3.377, 5.103, 7.667),
    (3.872, 6.659, 11.087),
    (1.333, 1.816, 2.427),
    (1.899, 2.807, 4.011),
    (1.442, 2.354, 3.84),
    (2.443, 3.276, 4.357),
    (2.621, 4.084, 5.967),
    (3.397, 5.548, 8.473),
)
_SPLIT_ERRORS = """
-0.02 -0.14 -0.43 0.25 0.09 0.64 0.59 -0.62 -0.23
2.80 -1.46 -0.77 4.82 -2.98 -2.51 6.22 -5.90 -2.98
0.24 0.06 0.50 -0.17 0.26 0.80 -0.06 0.08 1.19
-1.27 -1.07 -0.54 -2.34 -2.34 -1.67 -7.28 -5.77 -4.89
0.19 0.43 -0.31 0.27 1.06 0.45 -0.31 0.58 -0.06
-0.93 -0.54 0.12 -1.47 -1.25 -1.84 -2.75 -1.92 -2.83
0.25 0.11 -0.16 0.18 -0.03 0.18 -0.12 -0.19 -0.26
-0.59 -0.65 -0.72 -1.29 -1.18 -0.93 -3.28 -3.79 -4.40
-0.18 -0.31 -0.57 -0.08 0.19 -0.20 -0.65 -0.22 -0.45
-0.82 -0.78 -1.10 -0.83 -1.05 -3.05 -1.98 -2.24 -3.58
0.04 0.49 0.17 -0.08 -0.34 -0.17 0.01 -0.21 0.03
-0.29 -0.11 0.15 -0.68 -1.14 -0.85 -1.30 -1.40 -0.49
0.09 -0.23 -0.27 0.44 0.21 0.18 0.37 -0.22 -0.25
1.89 0.11 -1.03 3.87 1.07 -1.62 5.83 -9.90 -3.85
0.23 -0.12 -0.34 0.00 -0.04 0.61 -0.10 0.14 0.22
-0.34 -0.20 -0.28 -0.81 -0.67 -0.42 -2.68 -2.15 -1.13
-0.03 0.00 0.02 0.14 -0.17 -0.34 -0.37 -0.38 -0.15
-0.82 -0.94 -0.18 -0.93 -1.12 0.03 -3.59 -3.90 -3.38
-0.26 -0.17 -0.35 -0.30 -0.42 -0.44 -0.44 -0.31 -0.39
-0.87 -1.07 -1.23 -1.28 -1.35 -1.18 -0.59 -2.37 -1.63
-0.06 0.06 -0.31 -0.08 0.40 -0.72 -0.13 0.09 -0.42
-1.40 -0.73 -0.96 -1.63 -0.78 -2.19 -3.22 -1.73 -2.08
0.14 0.20 1.08 -0.06 0.01 0.90 -0.20 -0.46 0.07
-0.66 -0.32 0.02 -1.02 -0.34 -0.34 -2.41 -1.77 -1.32
"""
_OTHER_BOOK = "The paper's exposures and its draw of PDs are not published, so ours are synthetic. "


@dataclass(frozen=True)
class _Case:
    """`exact` is by `skip`, which has the distribution of the paper's plain method."""

    label: str
    assessor: Assessor
    exact: list[Figures]

    def errors(self, label: str, figures: Sequence[Figures], paper: np.ndarray) -> Iterator[Figure]:
        for level, own, exact, published in zip(LEVELS, figures, self.exact, paper, strict=True):
            noise = np.hypot(exact.var_error, np.nan_to_num(own.var_error))
            error, noise = 100 * (own.var / exact.var - 1), 100 * noise / exact.var
            yield Figure(f"{self.label}{label}, {percent(level)}", published, error, noise)


def case_assessor(mix: Mix, r: float, sectors: bool, paths: int, seed: int = 0) -> Assessor:
    correlation = paper_correlation() if sectors else None
    book = load_book(paper_book(seed, mix, r), CreditModel(), None, correlation).book
    return Assessor(book, LEVELS, paths, seed, Compute().thread_count())


def reproduce(study: Study) -> Iterator[Comparison]:
    paths = max(round(PATHS * study.effort), 10_000)
    split_errors = np.array(_SPLIT_ERRORS.split(), dtype=float).reshape(2, 6, 6, 3)
    analytic_errors = np.array(_ANALYTIC_ERRORS.split(), dtype=float).reshape(2, 6, 3)
    plain = np.reshape(_PLAIN_VAR, (2, 6, 3))
    for model, (numbers, method) in enumerate(
        [((6, 9, 10), "granularity"), ((13, 16, 17), "pykhtin")]
    ):
        cases = []
        for mix, r in CASES:
            assessor = case_assessor(mix, r, bool(model), paths, study.seed)
            cases.append(_Case(f"{mix} PD, R {r:g}", assessor, assessor.figures("skip")))
        if not model:
            yield _boundaries(cases[0].assessor)
        yield _levels(numbers[0], cases, plain[model])
        yield _split(numbers[0], cases, split_errors[model])
        shown = _SHOWN_CASES[model]
        yield from convergence_tables(
            numbers[0] + 1,
            cases[shown].label,
            cases[shown].assessor,
            dict(zip(THRESHOLDS, split_errors[model, shown], strict=True)),
        )
        yield _times(numbers[1], cases[-1].assessor, _TIME_SHARES[model])
        yield _analytic(numbers[2], cases, method, analytic_errors[model])


def _boundaries(assessor: Assessor) -> Comparison:
    figures = []
    for threshold, count, exposure in zip(THRESHOLDS, _SIMULATED, _POOLED_EXPOSURE, strict=True):
        simulated, pooled = assessor.book.split_boundary(threshold)
        figures += [
            Figure(f"{threshold:g}: obligors simulated", count, len(simulated)),
            Figure(f"{threshold:g}: exposure pooled", exposure, assessor.book.ead[pooled].sum()),
        ]
    note = _OTHER_BOOK + "The lognormal has more middle-sized exposures than the paper's book."
    return Comparison("Figure 5: where the book is split", figures, note, decimals=1)


def _levels(number: int, cases: Sequence[_Case], paper: np.ndarray) -> Comparison:
    figures = [
        Figure(f"{case.label}, {percent(level)}", var, own.var, own.var_error)
        for case, published in zip(cases, paper, strict=True)
        for level, var, own in zip(LEVELS, published, case.exact, strict=True)
    ]
    note = _OTHER_BOOK + "VaR depends on the largest exposures' PDs, so only its size compares."
    return Comparison(f"Figure {number}: VaR without splitting", figures, note)


def _split(number: int, cases: Sequence[_Case], paper: np.ndarray) -> Comparison:
    figures = [
        figure
        for case, by_threshold in zip(cases, paper, strict=True)
        for threshold, published in zip(THRESHOLDS, by_threshold, strict=True)
        for figure in case.errors(
            f", {threshold:g}", case.assessor.figures("split", threshold), published
        )
    ]
    note = (
        "Compare the pattern: about 1% or less up to a threshold of 1e-4, and growing beyond. "
        "Both methods share their factors here, so the stated error is an upper bound."
    )
    return Comparison(f"Figure {number}: the split method's error, %", figures, note, decimals=2)


def _times(number: int, assessor: Assessor, paper: Sequence[float]) -> Comparison:
    def seconds_a_path(method: str, threshold: float, paths: int) -> float:
        timed = replace(assessor, paths=paths, threads=1)
        replace(timed, paths=100).figures(method, threshold)  # compiles
        started = time.process_time()
        timed.figures(method, threshold)
        return (time.process_time() - started) / paths

    plain = seconds_a_path("plain", 0, 20_000)
    figures = [
        Figure(f"{threshold:g}", published, seconds_a_path("split", threshold, 100_000) / plain)
        for threshold, published in zip(THRESHOLDS, paper, strict=True)
    ]
    note = (
        "Timed here on the last case. The paper makes a draw for each obligor that it simulates; "
        "ours jumps between their defaults, as `skip` does, which is faster and the same in law."
    )
    return Comparison(f"Figure {number}: time as a share of the plain method's", figures, note)


def _analytic(number: int, cases: Sequence[_Case], method: str, paper: np.ndarray) -> Comparison:
    figures = [
        figure
        for case, published in zip(cases, paper, strict=True)
        for figure in case.errors("", case.assessor.figures(method), published)
    ]
    note = _OTHER_BOOK + (
        "Compare the pattern: too high at R 0.01, and close at 0.1 and 0.2. Ours is about half "
        "the paper's at 0.01: the adjustment grows with concentration, and its book has more."
    )
    return Comparison(f"Figure {number}: the error of {method}, %", figures, note, decimals=1)
