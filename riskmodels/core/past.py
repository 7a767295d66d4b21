"""The returns that a volatility filter runs over."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varflow.riskmodels.core.numerics import Floats, Ints


@dataclass(frozen=True, eq=False)
class Past:
    """`returns` has one row that all the days of a block share, or on a traded desk a row for
    each day, oldest first.

    `ends` is each day's place in its row, and nothing after that place may be read. So work along
    the last axis, and pick each day's part with `windows` and `on_days`.
    """

    returns: Floats
    ends: Ints

    @classmethod
    def of_windows(cls, windows: Floats, days: Ints) -> "Past":
        """From each day's own window, moving the returns of a short history to the row's start."""
        depth = windows.shape[1]
        ends = np.minimum(days, depth - 1)
        if ends[0] == depth - 1:
            return cls(windows, ends)
        rows = np.zeros((len(days), ends[-1] + 1))
        for row, window, end in zip(rows, windows, ends, strict=True):
            row[: end + 1] = window[depth - 1 - end :]
        return cls(rows, ends)

    def windows(self, values: Floats, length: int) -> Floats:
        """Days by the `length` values up to each, oldest first, with NaN before the first.
        `values` are laid out as `returns` are; a single row may be a plain vector."""
        rows, start = np.atleast_2d(values), int(self.ends[0]) + 1 - length
        rows = rows[:, max(start, 0) : self.ends[-1] + 1]
        if start < 0:
            rows = np.hstack([np.full((len(rows), -start), np.nan), rows])
        views = sliding_window_view(rows, length, axis=1)
        if len(rows) == 1:
            return views[0]
        if views.shape[1] == 1:
            return views[:, 0]
        return views[np.arange(len(rows)), self.ends - self.ends[0]]

    def on_days(self, values: Floats, ahead: int = 0) -> Floats:
        """Each day's own entry of `values`, or the one that lies `ahead` of it."""
        rows = np.atleast_2d(values)
        return rows[np.arange(len(self.ends)) % len(rows), self.ends + ahead]
