"""One symbol's daily bars, and the problems recorded about them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from varflow.data.config.sources import QUOTE_RULES, Kind
from varflow.data.schemas.prices import PRICES, QUALITY
from varflow.riskmodels.core.numerics import Dates, Floats
from varflow.riskmodels.factors.base import QuoteRules

VALUE_FIELDS = ("open", "high", "low", "close", "adj_close", "volume")
OPEN, HIGH, LOW, CLOSE, ADJUSTED, VOLUME = range(6)
NO_DATE: np.datetime64 = np.datetime64("NaT", "D")

LARGE_STEP = 0.15
"""From this size, one day's move shows whether the prices hold an action."""


class Problem(NamedTuple):
    """A finding: a row of the `quality` table. One about a whole series has NO_DATE.

    One that records a split, rename or spin-off has a `ratio`, and may name an `other` symbol.
    """

    date: np.datetime64
    problem: str
    action: str
    detail: str
    ratio: float = 0.0
    other: str = ""

    @property
    def is_split(self) -> bool:
        return bool(self.ratio) and not self.other


@dataclass(frozen=True, eq=False)
class Bars:
    """Ascending, distinct `dates`, and a row of VALUE_FIELDS for each.

    The close is never NaN, and a yield is a close in percent. The adjusted close is NaN on all days
    or on none. Open, high and low are NaN together where the range cannot be used. The close of
    a series of returns is an index that compounds them.

    `first_seen` holds the values behind `steady`, where they differ. The last two fields tell how
    bars just read join on to earlier days: the close before the first, if the source states it, and
    whether the adjusted close was derived from stated actions, and so has no scale of its own.
    """

    symbol: str
    kind: Kind
    dates: Dates
    values: Floats
    problems: list[Problem] = field(default_factory=list)
    first_seen: Floats | None = None
    previous_close: float | None = None
    self_adjusted: bool = False

    @property
    def rules(self) -> QuoteRules:
        return QUOTE_RULES[self.kind]

    @property
    def levels(self) -> Floats:
        """The closes from which returns are taken: the adjusted ones, where there are any."""
        return self.values[:, CLOSE if np.isnan(self.values[:1, ADJUSTED]).all() else ADJUSTED]

    @cached_property
    def steady(self) -> "Bars":
        """The bars on the scale on which they were first stored.

        A re-adjustment leaves its past days the same to the last bit, so that work on their returns
        and ranges need not be redone. Its levels are not today's prices.
        """
        if self.first_seen is None:
            return self
        return replace(self, values=self.first_seen, first_seen=None)

    def take(self, days: np.ndarray | slice) -> "Bars":
        first_seen = None if self.first_seen is None else self.first_seen[days]
        return replace(
            self, dates=self.dates[days], values=self.values[days], first_seen=first_seen
        )

    def until(self, day: date | np.datetime64 | None) -> "Bars":
        """The bars and findings up to a day, which may be none. None means all.

        A later split stays if these closes are adjusted for it, and so does a later rename.
        """
        if day is None:
            return self
        last = as_day(day)
        bars = self.take(slice(np.searchsorted(self.dates, last, side="right")))
        problems = [
            each
            for each in self.problems
            if not each.date > last
            or each.problem == "rename"
            or (each.is_split and self.closes_hold(each))
        ]
        return replace(bars, problems=problems)

    def closes_hold(self, split: Problem) -> bool:
        """Whether the closes before a split are divided by its ratio already."""
        day = int(np.searchsorted(self.dates, split.date))
        if not 0 < day < len(self.dates):
            return True
        step = np.log(split.ratio)
        own = np.log(self.values[day, CLOSE] / self.values[day - 1, CLOSE])
        adjustment = np.log(self.levels[day] / self.levels[day - 1]) - own
        is_shown = abs(step) > LARGE_STEP and abs(own + step) < abs(own)
        return not (is_shown or abs(adjustment - step) < abs(step) / 2)

    def noting(self, problems: Iterable[Problem]) -> "Bars":
        return replace(self, problems=in_order([*self.problems, *problems]))

    @cached_property
    def prices(self) -> pd.DataFrame:
        return self.price_table().cast(PRICES.schema).to_pandas(use_threads=False)

    def closes(self) -> pd.DataFrame:
        """The columns of `prices` that a portfolio needs, which are far sooner made."""
        columns: dict[str, Any] = {"date": self.dates.astype("datetime64[ms]")}
        columns |= {"close": self.values[:, CLOSE], "adj_close": self.values[:, ADJUSTED]}
        kind = pd.Categorical.from_codes(np.zeros(len(self.dates), np.int8), pd.Index([self.kind]))
        return pd.DataFrame(columns | {"kind": kind})

    @cached_property
    def quality(self) -> pd.DataFrame:
        return self.quality_table().to_pandas(use_threads=False)

    def price_table(self) -> pa.Table:
        """The text columns are dictionaries, which are quicker to write."""
        columns = [pa.array(each, from_pandas=bool(np.isnan(each.sum()))) for each in self.values.T]
        dates = pa.array(self.dates.astype("datetime64[ms]"))
        codes = pa.array(np.zeros(len(dates), dtype=np.int32))
        symbol, kind = (
            pa.DictionaryArray.from_arrays(codes, pa.array([text], pa.string()), safe=False)
            for text in (self.symbol, self.kind)
        )
        return pa.Table.from_arrays([symbol, dates, *columns, kind], PRICES.schema.names)

    def quality_table(self) -> pa.Table:
        dates = np.array([each.date for each in self.problems], dtype="datetime64[ms]")
        words = [[each[index] for each in self.problems] for index in (1, 2, 3)]
        terms = [[each[index] or None for each in self.problems] for index in (4, 5)]
        return pa.table([[self.symbol] * len(dates), dates, *words, *terms], schema=QUALITY.schema)

    @classmethod
    def from_tables(cls, prices: pa.Table, quality: pa.Table) -> "Bars":
        dates = quality["date"].to_numpy().astype("datetime64[D]")
        words = [quality[name].to_pylist() for name in Problem._fields[1:4]]
        if "ratio" in quality.column_names:  # an older store's findings have none
            words += [quality["ratio"].fill_null(0).to_pylist()]
            words += [quality["other"].fill_null("").to_pylist()]
        return cls(
            prices["symbol"][0].as_py(),
            prices["kind"][0].as_py(),
            prices["date"].to_numpy().astype("datetime64[D]"),
            np.column_stack([prices[name].to_numpy() for name in VALUE_FIELDS]),
            [Problem(*row) for row in zip(dates, *words, strict=True)],
        )


def as_day(day: date | np.datetime64) -> np.datetime64:
    return np.datetime64(day).astype("datetime64[D]")


def as_date(day: np.datetime64) -> date | None:
    """None for NO_DATE."""
    return day.astype(date)


def weekdays_of(dates: Dates) -> np.ndarray:
    """From 0 for Monday. Day 0 was a Thursday."""
    days = dates.view(np.int64) + 3
    return days - days // 7 * 7  # far quicker than NumPy's remainder


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    by_text = {(str(each.date), *each[1:]): each for each in problems}
    return [by_text[key] for key in sorted(by_text)]


def identical(one: Floats, other: Floats) -> bool:
    """As `np.array_equal` with `equal_nan`, without its copies."""
    return one.shape == other.shape and bool(
        ((one == other) | (np.isnan(one) & np.isnan(other))).all()
    )


def same_prices(one: Bars, other: Bars) -> bool:
    return one is other or (
        np.array_equal(one.dates, other.dates) and identical(one.values, other.values)
    )


def shared_days(one: Dates, other: Dates) -> tuple[np.ndarray, np.ndarray]:
    """The places, in each of two runs of ascending dates, of those that both hold."""
    if len(one) <= len(other) and np.array_equal(one, other[: len(one)]):
        return np.arange(len(one)), np.arange(len(one))
    places = np.minimum(np.searchsorted(other.view(np.int64), one.view(np.int64)), len(other) - 1)
    found = np.flatnonzero(other[places] == one)
    return found, places[found]


def complete_adjusted(values: Floats) -> np.ndarray:
    """Fill missing adjusted closes at the day before's ratio to the close, so that those days have
    the close's own return. Returns the days filled."""
    known = ~np.isnan(values[:, ADJUSTED])
    if known.all() or not known.any():
        return np.zeros(len(known), dtype=bool)
    source = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    ratio = values[source, ADJUSTED] / values[source, CLOSE]
    values[~known, ADJUSTED] = (ratio * values[:, CLOSE])[~known]
    return ~known
