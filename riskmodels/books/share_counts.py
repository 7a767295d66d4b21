"""Whether a symbol's rows count its shares as they were before a split, or as they are after."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from varflow.riskmodels.core.corporate_actions import CorporateAction, round_ratio
from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints

Quantities = Literal["as_traded", "adjusted"]

FARTHEST_PRICE = 0.35  # a file may be valued a day earlier than it is dated
_FARTHEST_QUANTITY = 0.15
_SMALLEST_SHOWN = np.log(1.4)
_SMALLEST_BY_STRIKE = np.log(3)
_FEWEST_DATES = 5
_CLOSEST_TRACKING = 0.01
_EARLY = 7


class Reading(NamedTuple):
    """The gross `quantity` of a symbol that a run found on a `date` before a split."""

    date: np.datetime64
    quantity: float


class Applied(NamedTuple):
    """An action that bears on a book, how its `quantities` were read, and on what `evidence`.

    A split that nothing decides has no evidence. One is `ignored` by files that give the old
    quantity on later dates too.
    """

    action: CorporateAction
    quantities: Quantities | None = None
    evidence: str = ""
    reading: Reading | None = None
    ignored: bool = False


@dataclass(frozen=True, eq=False)
class SymbolRows:
    """The ledger's rows on one price, by date. Undated rows have the last day of its prices.

    `by_value`, `by_price` and `by_strike` are logs of what a row says that a share is worth, over
    the close in the newest shares. The first two have a second row, for the close before that.
    `stamps` are all the dates of the book's positions.
    """

    date: Dates
    security: Ints
    quantity: Floats
    is_trade: Bools
    by_value: Floats
    by_price: Floats
    by_strike: Floats
    stamps: Dates
    is_dated: bool

    @property
    def stated(self) -> Floats:
        """A value says more than a price, which may have been left when a quantity was restated."""
        return np.where(np.isnan(self.by_value), self.by_price, self.by_value)

    def gross(self, factor: Floats) -> Floats:
        """Return the sizes of the positions on each of the `stamps`, added up."""
        rows = np.flatnonzero(~self.is_trade & ~np.isnan(self.quantity))
        stamp = np.searchsorted(self.stamps, self.date[rows])
        width = self.security.max() + 1
        lots, lot = np.unique(stamp * width + self.security[rows], return_inverse=True)
        net = np.bincount(lot, (self.quantity * factor)[rows], len(lots))
        return np.bincount(lots // width, np.abs(net), len(self.stamps)).astype(float)


def share_factors(
    rows: SymbolRows,
    splits: Sequence[CorporateAction],
    setting: Quantities | None,
    read_before: Callable[[CorporateAction], Reading | None],
) -> tuple[Floats, list[Applied]]:
    """Return the newest shares in one of each row's, and what was decided of each split."""
    factor = np.ones(len(rows.date))
    by_value, by_price = (
        _first_lacking(rows, splits, x[0]) for x in (rows.by_value, rows.by_price)
    )
    first_lacking = np.where(by_value < 0, by_price, by_value)
    decisions = []
    for place, split in enumerate(splits):
        said = np.where(first_lacking < 0, 0, np.where(first_lacking <= place, 1, -1))
        later = np.log([each.ratio for each in splits[place + 1 :]]).sum()
        evidence = _Evidence(rows, split, factor, said, by_value >= 0, later)
        is_old, decision = evidence.weighed(setting, read_before)
        factor = np.where(is_old, factor * split.ratio, factor)
        decisions += [decision] if decision else []
    return factor, decisions


def splits_shown(
    rows: SymbolRows, symbol: str, factor: Floats, end: np.datetime64
) -> Iterator[CorporateAction]:
    """Yield the splits that nobody stated, and that the files prove against adjusted closes.

    Either the stated price falls to ours by a round ratio on the date when the quantity rises by
    it, or it follows ours at a round ratio on every date, the last of which is before the `end` of
    the prices.
    """
    gaps = rows.stated - np.log(factor)
    known = np.flatnonzero(np.isfinite(gaps).all(axis=0) & ~rows.is_trade)
    dates, firsts = np.unique(rows.date[known], return_index=True)
    gaps = gaps[:, known[firsts]]
    if len(dates) < 2 or np.abs(gaps[0]).max() < _SMALLEST_SHOWN:
        return
    gap = gaps[int(np.argmin(np.median(np.abs(np.diff(gaps)), axis=1)))]
    gross = rows.gross(factor)[np.searchsorted(rows.stamps, dates)]
    with np.errstate(divide="ignore", invalid="ignore"):
        unexplained = np.abs(np.diff(gap) + np.diff(np.log(gross)))
    starts = (
        np.flatnonzero(
            (np.abs(np.diff(gap)) > _SMALLEST_SHOWN) & (unexplained < _FARTHEST_QUANTITY)
        )
        + 1
    )
    runs = np.split(gap, starts)
    levels = [float(np.median(run)) for run in runs]
    for start, before, after in zip(starts, levels, levels[1:], strict=False):
        if ratio := round_ratio(np.exp(before - after), 0.02):
            yield CorporateAction("split", symbol, dates[start], ratio, in_closes=True, slack=0)
    last = runs[-1]
    follows = (
        len(last) >= _FEWEST_DATES and np.median(np.abs(last - levels[-1])) < _CLOSEST_TRACKING
    )
    ratio = round_ratio(np.exp(levels[-1])) if abs(levels[-1]) > _SMALLEST_SHOWN else None
    # A factor of 100 is likelier to be pence.
    if follows and ratio and max(ratio, 1 / ratio) < 100 and rows.date[-1] < end:
        yield CorporateAction("split", symbol, rows.date[-1] + 1, ratio, in_closes=True, slack=0)


def _first_lacking(rows: SymbolRows, splits: Sequence[CorporateAction], stated: Floats) -> Ints:
    """Return the first split that each stated price is from before, or −1 if it is unclear."""
    steps = np.log([each.ratio for each in splits])
    gaps = np.append(np.cumsum(steps[::-1])[::-1], 0)
    distance = np.abs(np.nan_to_num(stated, nan=np.inf) - gaps[:, None])
    for place, split in enumerate(splits):
        slack = split.slack if rows.is_dated else 90
        distance[place, rows.date > split.date + slack] = np.inf
    best, second, *_ = np.sort(distance, axis=0)
    return np.where((best < FARTHEST_PRICE) & (best < second / 3), distance.argmin(axis=0), -1)


@dataclass(frozen=True, eq=False)
class _Evidence:
    """What bears on one split, once the earlier ones have multiplied the rows by `factor`.

    A row's own figures have `said` 1 for old shares, −1 for new, or 0. `later` is the log of the
    ratios of the splits that follow.
    """

    rows: SymbolRows
    split: CorporateAction
    factor: Floats
    said: Ints
    is_valued: Bools
    later: float

    def weighed(
        self, setting: Quantities | None, read_before: Callable[[CorporateAction], Reading | None]
    ) -> tuple[Bools, Applied | None]:
        """Return the rows that are in old shares, and the decision, if there was one to make."""
        rows, split, said = self.rows, self.split, self.said
        if rows.is_dated and rows.date[0] >= split.date and not (said > 0).any():
            return said > 0, self._overwritten(read_before)
        gross = rows.gross(self.factor)
        jump, is_steady = self._change(gross)
        before = rows.date < (split.date if jump is None else jump)
        if setting == "adjusted":
            return np.zeros_like(before), Applied(split, setting, "the setting `quantities`")
        if setting:
            is_near = rows.date >= split.date - _EARLY
            is_old = np.where(is_near & (said != 0), said > 0, before)
            return is_old, Applied(split, setting, "the setting `quantities`")

        reading = read_before(split)
        by_reading = self._by_reading(gross, reading)
        if not rows.is_dated:
            is_old = np.where(said != 0, said > 0, by_reading == "as_traded")
            why = "the stated prices" if (said > 0).any() else "a run before the split"
            return is_old, Applied(split, "as_traded", why, reading) if is_old.any() else None

        votes = said[(before & (said != 0)) | (said > 0)]
        if is_steady and not by_reading and not (self.is_valued & before).any() and votes.sum() > 0:
            said, votes = np.zeros_like(said), votes[:0]  # old prices, beside new quantities?
            is_steady = False
            findings: list[tuple[Quantities | None, str]] = []
        else:
            findings = [
                (by_reading, "a run before the split"),
                (_vote(votes), "the stated prices"),
                ("as_traded" if jump is not None else None, "the jump in the quantity"),
                ("adjusted" if is_steady and split.in_closes else None, "the steady quantity"),
                (self._by_strike(before), "the strikes"),
                ("as_traded" if rows.is_trade.any() else None, "the trades"),
            ]
        # Undecided, the files are taken to match the closes.
        otherwise: Quantities = "adjusted" if split.in_closes else "as_traded"
        quantities, why = next((each for each in findings if each[0]), (otherwise, ""))
        is_old = np.where(
            said != 0, said > 0, before & ((quantities == "as_traded") | rows.is_trade)
        )
        eve = gross[: np.searchsorted(rows.stamps, split.date)]
        ignored = (
            quantities == "as_traded" and is_steady and gross[-1] == eve[-1] and not is_old[-1]
        )
        return is_old, Applied(split, quantities, why, reading, bool(ignored))

    def _overwritten(
        self, read_before: Callable[[CorporateAction], Reading | None]
    ) -> Applied | None:
        """Doubt a file from after the split that still has the quantity which was read before."""
        reading = None if self.said[-1] else read_before(self.split)
        if reading is None or not reading.quantity:
            return None
        if np.isclose(self.rows.gross(self.factor)[-1:], reading.quantity, rtol=1e-6).any():
            return Applied(self.split, "adjusted", "the date", reading, ignored=True)
        return None

    def _change(self, gross: Floats) -> tuple[np.datetime64 | None, bool]:
        """Return the date on which the quantity jumps by the ratio, and whether it stays."""
        stamps, split = self.rows.stamps, self.split
        step = np.log(split.ratio)
        room = min(abs(step) / 5, _FARTHEST_QUANTITY)
        with np.errstate(divide="ignore", invalid="ignore"):
            changes = np.diff(np.log(gross))
        is_near = (stamps[1:] >= split.date - _EARLY) & (stamps[:-1] < split.date + split.slack)
        if (jumps := is_near & (np.abs(changes - step) < room)).any():
            return stamps[1:][jumps][0], False
        across = (stamps[:-1] < split.date) & (stamps[1:] >= split.date)
        return None, bool((np.abs(changes[across]) < room).any())

    def _by_reading(self, gross: Floats, reading: Reading | None) -> Quantities | None:
        if reading is None or not reading.quantity:
            return None
        stamp = np.searchsorted(self.rows.stamps, reading.date, "right") - 1
        if stamp < 0 and self.rows.is_dated:
            return None
        change = gross[stamp] / reading.quantity
        if np.isclose(change, 1, rtol=1e-6):
            return "as_traded"
        return "adjusted" if np.isclose(change, self.split.ratio, rtol=0.01) else None

    def _by_strike(self, before: Bools) -> Quantities | None:
        step = np.log(self.split.ratio)
        gaps = self.rows.by_strike[before & np.isfinite(self.rows.by_strike)]
        if abs(step) < _SMALLEST_BY_STRIKE or not len(gaps) or self.later:
            return None
        share = np.median(gaps) / step
        return "as_traded" if abs(share - 1) < 0.25 else "adjusted" if abs(share) < 0.25 else None


def _vote(votes: Ints) -> Quantities | None:
    return "as_traded" if votes.sum() > 0 else "adjusted" if votes.sum() < 0 else None
