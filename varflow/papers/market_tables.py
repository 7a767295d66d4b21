"""Maeda's tables 1 and 3: the statistics and the memory of daily changes in six markets."""

from collections.abc import Iterator

import numpy as np

from varflow.papers.comparison import Comparison, Study, side_by_side
from varflow.papers.holdings import FIRST_DAY, LAST_DAY, daily_changes, for_each, yield_note
from varflow.papers.markets import MARKETS
from varflow.riskmodels.horizons.hurst import hurst_exponent
from varflow.riskmodels.marginals.statistics import ljung_box, shape

_STATISTICS = (
    *("observations", "mean", "deviation", "maximum", "minimum", "skewness", "kurtosis"),
    *("Jarque–Bera", "Ljung–Box(10), adjusted", "the same, of squares"),
)
_TABLE_1 = {
    "TOPIX": (2453, 0.0075, 1.444, 12.86, -10.01, -0.425, 10.585, 5954, 2.67, 81.06),
    "DJIA": (2517, 0.0209, 1.175, 10.51, -8.20, -0.085, 14.210, 13183, 15.41, 131.58),
    "FTSE100": (2526, 0.0147, 1.208, 9.38, -9.27, -0.149, 11.789, 8139, 12.20, 99.57),
    "DAX": (2547, 0.0349, 1.378, 10.80, -7.43, 0.032, 10.176, 5465, 6.57, 109.44),
    "JP5Y": (2453, -0.0002, 0.023, 0.17, -0.12, 0.316, 7.465, 2078, 8.48, 235.44),
    "US5Y": (2517, -0.0006, 0.064, 0.41, -0.42, -0.121, 6.806, 1525, 24.78, 130.67),
}
_TABLE_3 = {
    "TOPIX": (0.527, 0.785, 0.865),
    "DJIA": (0.474, 0.881, 0.930),
    "FTSE100": (0.431, 0.872, 0.917),
    "DAX": (0.524, 0.869, 0.912),
    "JP5Y": (0.491, 0.851, 0.917),
    "US5Y": (0.506, 0.873, 0.918),
}


def statistics_tables(study: Study) -> Iterator[Comparison]:
    return for_each(study, "Table 1", _TABLE_1, _statistics)


def hurst_tables(study: Study) -> Iterator[Comparison]:
    return for_each(study, "Table 3", _TABLE_3, _hurst)


def _statistics(study: Study, name: str) -> Iterator[Comparison]:
    changes = daily_changes(study, name)
    skewness, kurtosis = shape(changes)
    ours = (
        *(len(changes), changes.mean(), changes.std(ddof=1), changes.max(), changes.min()),
        *(skewness, kurtosis, len(changes) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)),
        *(ljung_box(values, 10, robust=True)[0] for values in (changes, changes**2)),
    )
    note = yield_note(name)
    if len(changes) != _TABLE_1[name][0]:
        note = f"Our file has not quite the paper's trading days. {note}".strip()
    what = "changes in yield" if MARKETS[name].is_yield else "log returns"
    title = f"Table 1: {name}, daily {what} in percent, {FIRST_DAY} to {LAST_DAY}"
    yield Comparison(title, side_by_side(_STATISTICS, _TABLE_1[name], ours), note)


def _hurst(study: Study, name: str) -> Iterator[Comparison]:
    changes = daily_changes(study, name)
    ours = hurst_exponent(np.array([changes, changes**2, np.abs(changes)]))
    figures = side_by_side(("changes", "their squares", "their sizes"), _TABLE_3[name], ours)
    yield Comparison(f"Table 3: {name}, Hurst exponents", figures, yield_note(name))
