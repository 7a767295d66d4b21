"""The Hurst exponent by Weron's (2002) corrected rescaled range."""

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats, Ints, compiled

SHORTEST_PIECE = 50


def hurst_exponent(windows: Floats) -> Floats:
    """For each row, the slope of ln(R/S − E[R/S] + √(nπ/2)) on ln n.

    E[R/S] is Anis and Lloyd's value for independent data, so such data give 0.5. Rows need at
    least 100 values; a constant or incomplete one gives NaN.
    """
    windows = np.atleast_2d(windows)
    used, lengths = _piece_lengths(windows.shape[1])
    ranges = _rescaled_ranges(np.array(windows[:, -used:], dtype=float, order="C"), lengths)
    corrected = ranges - [_expected_range(n) for n in lengths] + np.sqrt(lengths * np.pi / 2)
    centred = np.log(lengths) - np.log(lengths).mean()
    return (np.log(corrected) * centred).sum(axis=1) / (centred**2).sum()


def _piece_lengths(size: int) -> tuple[int, Ints]:
    """Give up at most 1% of the values, for the length with the most divisors to cut it by."""
    # Under 400 values, pieces of 50 leave too few lengths for a slope.
    candidates = np.arange(min(SHORTEST_PIECE, size // 8), size // 2 + 1)
    sizes = range(size, size - max(size // 100, 4) - 1, -1)
    used = max(sizes, key=lambda length: np.count_nonzero(length % candidates == 0))
    return used, candidates[used % candidates == 0]


def _expected_range(n: int) -> float:
    i = np.arange(1, n)
    ratio = np.exp(special.gammaln((n - 1) / 2) - special.gammaln(n / 2)) / np.sqrt(np.pi)
    return (n - 0.5) / n * ratio * np.sqrt((n - i) / i).sum()


@compiled
def _rescaled_ranges(windows: Floats, lengths: Ints) -> Floats:
    rows, size = windows.shape
    result = np.empty((rows, lengths.size))
    for row in range(rows):
        for column, length in enumerate(lengths):
            ratios, pieces = 0.0, 0.0
            for start in range(0, size, length):
                piece = windows[row, start : start + length]
                mean = 0.0
                for i in range(length):
                    mean += piece[i]
                mean /= length
                walk = highest = lowest = squares = 0.0
                for i in range(length):
                    step = piece[i] - mean
                    walk += step
                    squares += step * step
                    highest, lowest = max(highest, walk), min(lowest, walk)
                if squares != 0:  # a piece of stale prices has no rescaled range
                    ratios += (highest - lowest) / np.sqrt(squares / (length - 1))
                    pieces += 1
            result[row, column] = ratios / pieces
    return result
