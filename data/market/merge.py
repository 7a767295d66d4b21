"""Joining what a source holds now to the stored history, without losing a day or faking a move."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from varflow.data.market.bars import ADJUSTED, CLOSE, Bars, Problem, complete_adjusted
from varflow.data.market.quality import inspected
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Floats

_SAME = 1e-6  # adjusted prices wobble by this much from one download to the next
_SAME_SCALE = 2e-3  # wide enough for prices rounded to cents
_SURELY_A_SPLIT = np.log(1.2)
_EVENTS = ("restated", "readjusted", "replaced")
_MOST_RESTATEMENTS_LISTED = 100


def merge(stored: Bars, new: Bars, origin: str) -> tuple[Bars, list[Notice]]:
    """The new days win, and stored days that the source lacks stay. Also returns warnings.

    Where the source has re-adjusted the days that both hold, the stored days that stay are put on
    the new scale. Raises InputError if the two cannot be one instrument's.
    """
    _, old_days, new_days = np.intersect1d(stored.dates, new.dates, True, return_indices=True)
    before, after = stored.values[old_days], new.values[new_days]
    staying = np.ones(len(stored.dates), dtype=bool)
    staying[old_days] = False
    events = [each for each in stored.problems if each.problem in _EVENTS]

    if stored.kind != new.kind or _unrelated(before[:, CLOSE], after[:, CLOSE]):
        if staying.any():
            raise InputError(
                f"{origin}: {new.symbol} does not match the stored history of that name, which it "
                "would only partly replace; give it another `symbol`, or set `replace` (--replace)"
            )
        detail = "the source's history differs throughout from the one stored before"
        events.append(Problem(new.dates[0], "replaced", "replaced", detail))
        replaced = warning("replaced", new.symbol, f"{new.symbol}: {detail}")
        return inspected(replace(new, problems=new.problems + events)), [replaced]

    kept_dates, kept = stored.dates[staying], stored.values[staying]
    if len(old_days):
        scales = _scales(before, after) if new.kind == "price" else np.ones((len(before), 2))
        events += _changes(new.dates[new_days], before, after, scales, rescaled=len(kept))
        nearest = np.maximum(np.searchsorted(new.dates[new_days], kept_dates) - 1, 0)
        kept[:, : CLOSE + 1] *= scales[nearest, :1]
        kept[:, ADJUSTED] *= scales[nearest, 1]

    dates = np.concatenate([kept_dates, new.dates])
    order = np.argsort(dates)
    values = np.concatenate([kept, new.values])[order]
    complete_adjusted(values)
    # What reading found about the days outside the source's span still holds.
    earlier = [e for e in stored.problems if e.date < new.dates[0] or e.date > new.dates[-1]]
    merged = Bars(new.symbol, new.kind, dates[order], values, earlier + new.problems + events)
    return inspected(merged), list(_warnings(stored, new, kept_dates, origin))


def _unrelated(before: Floats, after: Floats) -> bool:
    """Whether the daily moves on the shared days have little to do with each other."""
    if len(before) < 10 or (before == after).mean() > 0.5:
        return False
    positive = (before > 0).all() and (after > 0).all()
    old, new = (np.diff(np.log(each) if positive else each) for each in (before, after))
    return bool(np.median(np.abs(new - old)) > 0.25 * np.median(np.abs(old)) + 1e-9)


def _scales(before: Floats, after: Floats) -> Floats:
    """On each shared day, the factors that re-adjustment has applied to the close and the adjusted
    close. A factor counts only if a neighbouring day has it too: alone, it is a restatement."""
    ratio = after[:, CLOSE] / before[:, CLOSE]
    size = np.abs(np.log(ratio))
    alike = np.abs(np.diff(np.log(ratio))) < np.minimum(_SAME_SCALE, size[1:] / 2)
    shared = np.append(alike, False) | np.append(False, alike)
    if len(ratio) == 1:
        shared = size > _SURELY_A_SPLIT
    close = np.where(shared & (size > _SAME), ratio, 1.0)
    # Each side's adjusted close over its close is its own dividend factor, whatever was restated.
    dividends = (after[:, ADJUSTED] / after[:, CLOSE]) / (before[:, ADJUSTED] / before[:, CLOSE])
    dividends = np.where(np.abs(dividends - 1) > _SAME, dividends, 1.0)
    return np.column_stack([close, close * dividends])


def _changes(
    dates: np.ndarray, before: Floats, after: Floats, scales: Floats, rescaled: int
) -> Iterator[Problem]:
    if (scales[0] != 1).any():
        detail = f"the source now gives this day {scales[0, 1]:.6g} times the stored price"
        detail += f"; {rescaled:,} stored days were put on the new scale" if rescaled else ""
        yield Problem(dates[0], "readjusted", "rescaled", detail)
    expected = before[:, : CLOSE + 1] * scales[:, :1]
    tolerance = np.where(scales[:, :1] == 1, _SAME, _SAME_SCALE)
    differs = ~np.isclose(after[:, : CLOSE + 1], expected, tolerance, 0, equal_nan=True)
    restated = np.flatnonzero(differs.any(axis=1))
    for day in restated[:_MOST_RESTATEMENTS_LISTED]:
        detail = f"the close was {before[day, CLOSE]:.10g} and is {after[day, CLOSE]:.10g}"
        yield Problem(
            dates[day], "restated", "replaced", detail if differs[day, CLOSE] else "the range"
        )
    if len(rest := restated[_MOST_RESTATEMENTS_LISTED:]):
        detail = f"{len(rest):,} more days, up to {dates[rest[-1]]}"
        yield Problem(dates[rest[0]], "restated", "replaced", detail)


def _warnings(stored: Bars, new: Bars, kept: np.ndarray, origin: str) -> Iterator[Notice]:
    if len(lost := kept[kept > new.dates[0]]):
        yield warning(
            "days_withdrawn",
            new.symbol,
            f"{new.symbol}: {origin} lacks {len(lost):,} stored days from {lost[0]} on, which were "
            "kept; if they are wrong, ingest a file with `replace` (--replace)",
        )
    if new.dates[0] > stored.dates[-1] and not np.isnan(new.values[0, ADJUSTED]):
        yield warning(
            "no_overlap",
            new.symbol,
            f"{new.symbol}: {origin} shares no day with the stored history, so a re-adjustment "
            f"before {new.dates[0]} would go unseen",
        )
