"""Hibiki's tables 8 and 9: what quadratic resampling (QR) and kurtosis control (KC) each gain."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from varflow.papers.comparison import Comparison, Figure
from varflow.riskmodels.core.numerics import Floats

# Each column compares a method with the same method less one device.
_COLUMNS = {
    "QR, with KC": ("QR-KC", "KC"),
    "QR alone": ("QR", "neither"),
    "KC, with QR": ("QR-KC", "QR"),
    "KC alone": ("KC", "neither"),
}
# The paper's first run, in percent. A row for each point: portfolio 1's columns, then 2's.
_CHANGES = {
    1000: (
        (-6.0, -4.8, -10.5, -9.4, -9.1, -7.0, -9.1, -7.0),
        (-7.6, -9.8, 5.3, 2.8, -14.4, -16.5, 2.9, 0.4),
        (-11.8, -9.1, -7.0, -4.2, -19.6, -12.9, -7.6, 0.2),
    ),
    10_000: (
        (-6.0, -4.7, -10.2, -9.0, -8.0, -9.1, -8.0, -9.1),
        (-9.9, -10.3, -0.7, -1.2, -15.0, -15.4, -0.4, -0.9),
        (-13.6, -11.0, -10.4, -7.7, -16.8, -16.1, -7.0, -6.3),
    ),
}
_WINS = {
    1000: (
        (57.0, 53.7, 55.1, 53.7, 57.1, 54.5, 56.1, 53.7),
        (55.1, 56.6, 47.1, 49.4, 59.2, 59.6, 48.7, 49.4),
        (59.4, 55.7, 53.0, 51.0, 61.6, 56.4, 54.3, 51.0),
    ),
    10_000: (
        (55.1, 55.7, 54.6, 54.1, 56.7, 58.7, 52.7, 54.1),
        (56.7, 56.1, 52.0, 50.7, 59.7, 61.5, 51.1, 50.7),
        (57.1, 59.1, 52.8, 51.7, 61.1, 59.3, 52.2, 51.7),
    ),
}
_TIE = 1e-10


def effect_tables(
    number: int, draws: int, misses: Mapping[str, Floats], points: Sequence[str]
) -> Iterator[Comparison]:
    """`misses` has each method's absolute errors, as portfolios by points by repetitions."""
    changes, wins = [], []
    for row, point in enumerate(points):
        for column, (book, name) in enumerate(product(range(2), _COLUMNS)):
            label = f"portfolio {book + 1}, {point}, {name}"
            with_it, without = (misses[method][book, row] for method in _COLUMNS[name])
            changes.append(Figure(label, _CHANGES[draws][row][column], *_change(with_it, without)))
            wins.append(Figure(label, _WINS[draws][row][column], *_wins(with_it, without)))
    title = f"Table {number}: change in the mean absolute error, %, {draws:,} draws"
    yield Comparison(title, changes, "The paper's first run.", decimals=1)
    note = (
        "Samples that the device leaves unchanged do not count. The paper's last column for "
        "portfolio 2 repeats portfolio 1's."
    )
    title = f"Table {number}: samples in which the error falls, %, {draws:,} draws"
    yield Comparison(title, wins, note, decimals=1)


def _change(with_it: Floats, without: Floats) -> tuple[float, float]:
    ratio = with_it.mean() / without.mean()
    error = (with_it - ratio * without).std(ddof=1) / (np.sqrt(len(without)) * without.mean())
    return float(100 * (ratio - 1)), float(100 * error)


def _wins(with_it: Floats, without: Floats) -> tuple[float, float]:
    won = (with_it < without)[np.abs(with_it - without) > _TIE]
    return float(100 * won.mean()), float(100 * won.std() / np.sqrt(len(won)))
