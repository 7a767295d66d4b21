"""Joining what a source holds now to the stored history, without losing a day or faking a move."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from varflow.data.config.sources import Kind
from varflow.data.market.actions import applied, previous_close_steps
from varflow.data.market.bars import (
    ADJUSTED,
    CLOSE,
    LARGE_STEP,
    Bars,
    Problem,
    as_date,
    complete_adjusted,
    identical,
    same_prices,
    shared_days,
)
from varflow.data.market.false_days import without_filled_weekends
from varflow.data.market.moves import UNIT_RATIOS
from varflow.data.market.quality import INSPECTED, inspected
from varflow.data.market.returns import as_returns, compounded
from varflow.data.market.steady import WOBBLE, steadied, within_rounding
from varflow.riskmodels.core.corporate_actions import ratio_text, round_ratio
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.factors.fx import major_unit

_SAME_SCALE = 2e-3  # wide enough for prices rounded to cents
_SURELY_A_SPLIT = np.log(1.2)
_EVENTS = ("restated", "readjusted", "replaced", "unit_change")
_SMALLEST_SPLIT = np.log(1.09)  # a stock dividend of one for ten
_MOST_RESTATEMENTS_LISTED = 100
_WITH_MINOR_UNITS = ("GBP", "ZAR", "ILS")


def merge(stored: Bars, new: Bars, origin: str, currency: str = "") -> tuple[Bars, list[Notice]]:
    """The new days win, and stored days that the source lacks stay. Also returns warnings.

    Where the source has re-adjusted the days that both hold, the stored days that stay are put on
    the new scale. Raises InputError if the two cannot be one instrument's, and days would stay.
    `currency` is the one that the source is said to be in.
    """
    stated = {each.date for each in new.problems if each.is_split}
    events = [
        each
        for each in stored.problems
        if each.problem in _EVENTS or (each.is_split and each.date not in stated)
    ]
    differs = unrelated(stored, new)
    if differs and (redated := _redated(stored, new)) is not None:
        detail = f"{new.symbol}: the source's dates have moved by a day, and the stored ones too"
        bars, warnings = merge(redated, new, origin, currency)
        return bars, [*warnings, warning("replaced", new.symbol, detail)]
    if differs:
        if not np.isin(stored.dates, new.dates).all():
            raise InputError(
                f"{origin}: {new.symbol} does not match the stored history of that name, which it "
                "would only partly replace; give it another `symbol`, or set `replace` (--replace)"
            )
        events = [each for each in events if not each.is_split]
        detail = "the source's history differs throughout from the one stored before"
        events.append(Problem(new.dates[0], "replaced", "replaced", detail))
        return new.noting(events), [warning("replaced", new.symbol, f"{new.symbol}: {detail}")]

    notices: list[Notice] = []
    if new.kind == "price" and (rescaling := _rescaling(stored, new)):
        undone = [each for each in events if _undoes(each, *rescaling)]
        if undone:
            events.remove(undone[-1])
            stored = replace(stored, problems=[e for e in stored.problems if e is not undone[-1]])
        else:
            new, notices = _explained(new, *rescaling, origin, currency)
    # What reading found about the days outside the source's span still holds.
    first, last = new.dates[0], new.dates[-1]
    earlier = [each for each in stored.problems if each.date < first or each.date > last]
    earlier = [each for each in earlier if each.problem not in INSPECTED]
    earlier += [each for each in stored.problems if each.problem == "filled_weekend"]
    if new.kind == "return":
        returns = _joined(as_returns(stored), as_returns(new))
        merged = compounded(returns, like=stored)
    else:
        merged = _joined(stored, new)
    merged = without_filled_weekends(merged.noting([*earlier, *events]))
    if not same_prices(merged, new):  # which were inspected when they were read
        merged = inspected(merged)
    return steadied(merged, stored.steady), [*notices, *_warnings(stored, new, merged, origin)]


def unrelated(one: Bars, other: Bars, fewest_days: int = 10) -> bool:
    """Whether the daily moves on the shared days have too little in common for one instrument."""
    if one.kind != other.kind:
        return True
    first, second = shared_days(one.dates, other.dates)
    before, after = one.values[first, CLOSE], other.values[second, CLOSE]
    if len(before) < fewest_days or (before == after).mean() > 0.5:
        return False
    positive = (before > 0).all() and (after > 0).all()
    old, new = (np.diff(np.log(each) if positive else each) for each in (before, after))
    return bool(np.median(np.abs(new - old)) > 0.25 * np.median(np.abs(old)) + 1e-9)


def _redated(stored: Bars, new: Bars) -> Bars | None:
    """The stored bars, if moving them by a day makes them the new ones, as `shift_days` does."""
    if stored.kind == new.kind:
        for shift in (-1, 1):
            moved = replace(stored, dates=stored.dates + shift, problems=[])
            old_days, new_days = shared_days(moved.dates, new.dates)
            same = moved.values[old_days, CLOSE] == new.values[new_days, CLOSE]
            if len(same) >= 10 and same.mean() > 0.9:
                return moved
    return None


def _rescaling(stored: Bars, new: Bars) -> tuple[np.datetime64, float] | None:
    """Return the first day that needed no new scale, and what the closes before were divided by."""
    old_days, new_days = shared_days(stored.dates, new.dates)
    ratios = np.log(stored.values[old_days, CLOSE] / new.values[new_days, CLOSE])
    if not len(ratios) or abs(first := np.median(ratios[:5])) < _SMALLEST_SPLIT:
        return None
    alike = np.flatnonzero(np.abs(ratios - first) < abs(first) / 4)
    # As in `_scales`, one day that changes alone has been restated.
    if len(alike) < 2 and not (len(ratios) == 1 and abs(first) > _SURELY_A_SPLIT):
        return None
    step = np.median(ratios[alike[-20:]])
    after = new_days[alike[-1]] + 1
    if after == len(new.dates):
        return np.busday_offset(new.dates[-1], 1, "backward"), float(np.exp(step))
    move = np.log(new.values[after, CLOSE] / new.values[after - 1, CLOSE])
    if abs(step) > LARGE_STEP and abs(move - step) < abs(step) / 4:
        return None  # the new scale makes a jump, where a split's takes one away
    return new.dates[after], float(np.exp(step))


def _undoes(finding: Problem, date: np.datetime64, ratio: float) -> bool:
    """Whether a source has taken back the new scale that it gave within the last month."""
    is_inferred = finding.problem == "readjusted"
    return is_inferred and bool(date - finding.date <= 31) and abs(finding.ratio * ratio - 1) < 0.02


def _explained(
    new: Bars, date: np.datetime64, ratio: float, origin: str, currency: str
) -> tuple[Bars, list[Notice]]:
    """Return the new bars with what their scale shows: a split, a change of unit, or neither."""
    symbol = new.symbol
    major, unit = major_unit(currency)
    split = round_ratio(ratio)
    if split == 100 and unit != 1:
        values = new.values.copy()
        values[:, : ADJUSTED + 1] *= split
        text = (
            f"{symbol}: {origin} now gives its prices in {major}, and they were put back in "
            f'{currency}. If it stays so, set `currency = "{major}"` on the source'
        )
        return replace(new, values=values), [warning("unit_change", symbol, text, as_date(date))]
    stated = [each.ratio for each in new.problems if each.ratio and each.date >= date - 7]
    if abs(np.log(np.prod(stated) / ratio)) < _SMALLEST_SPLIT / 2:
        return new, []
    if split == 100 and currency in _WITH_MINOR_UNITS:
        return new, []  # the prices have come to be in the unit that the source states
    if split and max(split, 1 / split) in UNIT_RATIOS:
        detail = f"the source now gives the earlier closes times {1 / split:g}, as in another unit"
        day = min(date, new.dates[-1])
        return new.noting([Problem(day, "unit_change", "kept", detail)]), []
    if split:
        split /= float(np.prod(stated))
        detail = f"the source has rescaled the earlier closes for a split of {ratio_text(split)}"
        return new.noting([Problem(date, "readjusted", "rescaled", detail, split)]), []
    text = (
        f"{symbol}: {origin} now gives the closes before {date} times {1 / ratio:.4g}, which is no "
        "split's ratio, so what was held before then has another value. If that is for a "
        "`spin_off` or a `split`, state it in the corrections file"
    )
    return new, [warning("rescaled", symbol, text, as_date(date))]


def _joined(stored: Bars, new: Bars) -> Bars:
    """The days of both, with the new bars' findings and those of the changes."""
    old_days, new_days = shared_days(stored.dates, new.dates)
    before, values = stored.values[old_days], new.values
    events: list[Problem] = []
    staying = np.ones(len(stored.dates), dtype=bool)
    staying[old_days] = False
    kept_dates, kept = stored.dates[staying], stored.values[staying]
    rescalable = new.rules.rescalable

    if not len(old_days):
        if rescalable and new.dates[0] > stored.dates[-1]:
            events += _link(stored, new, kept)
    elif not identical(before, values[new_days]):
        after = values[new_days]
        scales = np.ones((len(before), 2))
        if rescalable:
            values = values.copy()
            values[new_days] = after = within_rounding(before, after)
            scales = _scales(before, after)
        events += _changes(new.dates[new_days], before, after, scales, len(kept), new.kind)
        if any(each.problem == "readjusted" for each in new.problems):  # told as a split already
            events = [each for each in events if each.problem != "readjusted"]
        nearest = np.maximum(np.searchsorted(new.dates[new_days], kept_dates) - 1, 0)
        kept[:, : CLOSE + 1] *= scales[nearest, :1]
        kept[:, ADJUSTED] *= scales[nearest, 1]

    dates = np.concatenate([kept_dates, new.dates])
    order = np.argsort(dates, kind="stable")
    values = np.concatenate([kept, values])[order]
    complete_adjusted(values)
    head = stored if stored.dates[0] < new.dates[0] else new
    return replace(
        new,
        dates=dates[order],
        values=values,
        problems=new.problems + events,
        previous_close=head.previous_close,
    )


def _link(stored: Bars, new: Bars, kept: Floats) -> Iterator[Problem]:
    """Put the kept adjusted closes on the scale of later ones that were derived from actions."""
    if not new.self_adjusted:
        return
    last, first = kept[-1, CLOSE], new.values[0]
    step = 0.0
    if new.previous_close is not None:
        dates, closes = np.array([stored.dates[-1], new.dates[0]]), np.array([last, first[CLOSE]])
        step = previous_close_steps(dates, closes, np.array([np.nan, new.previous_close]))[1]
    if step:
        yield applied(new.dates[0], step, "the stated previous close")
    scale = first[ADJUSTED] / first[CLOSE] * np.exp(-step) * last / stored.levels[-1]
    kept[:, ADJUSTED] = stored.levels * scale


def _scales(before: Floats, after: Floats) -> Floats:
    """On each shared day, the factors that re-adjustment has applied to the close and the adjusted
    close. A factor counts only if a neighbouring day has it too: alone, it is a restatement."""
    ratio = after[:, CLOSE] / before[:, CLOSE]
    size = np.abs(np.log(ratio))
    alike = np.abs(np.diff(np.log(ratio))) < np.minimum(_SAME_SCALE, size[1:] / 2)
    shared = np.append(alike, False) | np.append(False, alike)
    if len(ratio) == 1:
        shared = size > _SURELY_A_SPLIT
    close = np.where(shared & (size > WOBBLE), ratio, 1.0)
    # Each side's adjusted close over its close is its own dividend factor, whatever was restated.
    dividends = (after[:, ADJUSTED] / after[:, CLOSE]) / (before[:, ADJUSTED] / before[:, CLOSE])
    dividends = np.where(np.abs(dividends - 1) > WOBBLE, dividends, 1.0)
    return np.column_stack([close, close * dividends])


def _changes(
    dates: np.ndarray, before: Floats, after: Floats, scales: Floats, rescaled: int, kind: Kind
) -> Iterator[Problem]:
    if (scales[0] != 1).any():
        detail = f"the source now gives this day {scales[0, 1]:.6g} times the stored price"
        detail += f"; {rescaled:,} stored days were put on the new scale" if rescaled else ""
        yield Problem(dates[0], "readjusted", "rescaled", detail)
    expected = before[:, : CLOSE + 1] * scales[:, :1]
    tolerance = np.where(scales[:, :1] == 1, WOBBLE, _SAME_SCALE)
    differs = ~np.isclose(after[:, : CLOSE + 1], expected, tolerance, 1e-12, equal_nan=True)
    figure = "log return" if kind == "return" else "close"
    restated = np.flatnonzero(differs.any(axis=1))
    for day in restated[:_MOST_RESTATEMENTS_LISTED]:
        detail = f"the {figure} was {before[day, CLOSE]:.10g} and is {after[day, CLOSE]:.10g}"
        yield Problem(
            dates[day], "restated", "replaced", detail if differs[day, CLOSE] else "the range"
        )
    if len(rest := restated[_MOST_RESTATEMENTS_LISTED:]):
        detail = f"{len(rest):,} more days, up to {dates[rest[-1]]}"
        yield Problem(dates[rest[0]], "restated", "replaced", detail)


def _warnings(stored: Bars, new: Bars, merged: Bars, origin: str) -> Iterator[Notice]:
    later = merged.dates[merged.dates > new.dates[0]]
    if len(lost := np.delete(later, shared_days(later, new.dates)[0])):
        yield warning(
            "days_withdrawn",
            new.symbol,
            f"{new.symbol}: {origin} lacks {len(lost):,} stored days from {lost[0]} on, which were "
            "kept; if they are wrong, drop them in the corrections file",
        )
    # Only a previous close tells how adjusted closes join on to earlier ones.
    linked = new.self_adjusted and new.previous_close is not None
    if new.dates[0] > stored.dates[-1] and not (linked or np.isnan(new.values[0, ADJUSTED])):
        yield warning(
            "no_overlap",
            new.symbol,
            f"{new.symbol}: {origin} shares no day with the stored history, so a split or "
            f"dividend up to {new.dates[0]} would go unseen",
        )
