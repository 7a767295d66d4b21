"""The geometry of the report's charts. The template draws it as inline SVG.

A charting library takes longer to import than a daily run takes, and some tenths of a second for
each of a hundred series' charts.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 1000, 78, 12, 8, 38


@dataclass(frozen=True)
class Axis:
    """Values from `low` to `high` fall on pixels from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float
    ticks: list[tuple[float, str]]
    title: str

    def __call__(self, values: Floats | float) -> Floats:
        share = (np.asarray(values, dtype=float) - self.low) / (self.high - self.low or 1.0)
        return np.round(self.start + share * (self.end - self.start), 1)


@dataclass
class Chart:
    """`paths` and `dots` start with a CSS class; a dot ends with its tooltip."""

    label: str
    height: int
    x: Axis
    y: Axis
    legend: list[tuple[str, str]] = field(default_factory=list)
    bands: list[tuple[str, float, float]] = field(default_factory=list)
    paths: list[tuple[str, str]] = field(default_factory=list)
    dots: list[tuple[str, float, float, str]] = field(default_factory=list)
    width: int = WIDTH

    def line(self, style: str, x: Floats, y: Floats) -> None:
        """A gap in `y` breaks the line."""
        columns, low, high, starts = _by_pixel(self.x(x), self.y(y), np.isnan(y))
        steps = (
            f"{'M' if new else 'L'}{column:g} {a:g}" + (f"V{b:g}" if b != a else "")
            for column, a, b, new in zip(columns, low, high, starts, strict=True)
        )
        self.paths.append((style, "".join(steps)))

    def spikes(self, style: str, x: Floats, y: Floats) -> None:
        """A stroke from zero to each value."""
        columns, low, high, _ = _by_pixel(self.x(x), self.y(y), np.isnan(y))
        zero = float(self.y(0.0))
        steps = (
            f"M{column:g} {min(a, zero):g}V{max(b, zero):g}"
            for column, a, b in zip(columns, low, high, strict=True)
        )
        self.paths.append((style, "".join(steps)))

    def band(self, style: str, low: float, high: float) -> None:
        top, bottom = self.y(np.array([high, low])).tolist()
        self.bands.append((style, top, round(bottom - top, 1)))


def across(low: float, high: float, ticks: list[tuple[float, str]], title: str) -> Axis:
    return Axis(low, high, LEFT, WIDTH - RIGHT, ticks, title)


def upward(
    low: float, high: float, ticks: list[tuple[float, str]], title: str, height: int
) -> Axis:
    return Axis(low, high, height - BOTTOM, TOP, ticks, title)


def round_ticks(low: float, high: float, label: Callable[[float], str]) -> list[tuple[float, str]]:
    rough = (high - low) / 6 or 1.0
    power = 10 ** np.floor(np.log10(rough))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough)
    values = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0
    return [(value, label(value)) for value in values.tolist()]


def time_axis(dates: Dates, title: str) -> Axis:
    first, last = dates[[0, -1]].astype("datetime64[D]")
    days = (last - first).astype(int)
    unit = "Y" if days > 1100 else "M" if days > 90 else "D"
    marks = np.arange(first.astype(f"datetime64[{unit}]"), last.astype(f"datetime64[{unit}]") + 1)
    marks = marks[marks >= first]
    marks = marks[:: len(marks) // 12 + 1]
    ticks = list(zip(day_numbers(marks).tolist(), map(str, marks), strict=True))
    return across(float(first.astype(int)), float(last.astype(int)), ticks, title)


def day_numbers(dates: Dates) -> Floats:
    return dates.astype("datetime64[D]").astype(np.int64).astype(float)


def _by_pixel(x: Floats, y: Floats, missing: np.ndarray) -> tuple[list[float], ...]:
    """Each pixel column's least and greatest y, so that thinning hides no extreme; and whether
    the column follows a gap."""
    after_gap = np.append(True, missing[:-1])[~missing]
    columns, y = np.round(x[~missing]), y[~missing]
    if not len(y):
        return [], [], [], []
    starts = np.flatnonzero(after_gap | (np.diff(columns, prepend=-1) != 0))
    low, high = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
    return columns[starts].tolist(), low.tolist(), high.tolist(), after_gap[starts].tolist()
