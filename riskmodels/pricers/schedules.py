"""The periods for which bonds and swaps have yet to pay interest, and their lengths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints, Texts

DAYS_A_YEAR = 365
FREQUENCIES = (1, 2, 3, 4, 6, 12)
ACT_ACT = "act/act"
THIRTY_360 = "30/360"
ACT_360 = "act/360"
ACT_365 = "act/365"

_ACT_365_CURRENCIES = ("GBP", "JPY", "CAD", "AUD", "NZD", "SGD", "HKD", "ZAR", "INR", "KRW", "PLN")


def years_between(start: Dates | np.datetime64, end: Dates | np.datetime64) -> Floats:
    return np.asarray((end - start) / np.timedelta64(DAYS_A_YEAR, "D"))


def money_market_day_count(currencies: Texts) -> Texts:
    """Return the day count of each currency's floating rates."""
    return np.where(np.isin(currencies, _ACT_365_CURRENCIES), ACT_365, ACT_360).astype(object)


def add_months(dates: Dates, months: Ints | int) -> Dates:
    """Return the same day of another month, or that month's last day if it is shorter."""
    return _day_of(_months(dates) + months, _days_into_month(dates))


@dataclass(frozen=True, eq=False)
class Schedule:
    """The interest periods of some securities that end after `today`, each one's latest first.

    Dates run back from `maturity`, `frequency` times a year, and are not moved for holidays. A
    `start` that is not NaT cuts the first period short. `today` is one date, or one for each.

    `is_bond` follows the bond markets: a maturity at a month's end puts every date at one, and
    whole periods are equal under 30/360, as they always are under act/act.
    """

    today: Dates | np.datetime64
    maturity: Dates
    frequency: Ints
    day_count: Texts
    start: Dates
    is_bond: bool = False

    @cached_property
    def counts(self) -> Ints:
        """How many periods each security has left. One that ends today has been paid."""
        after = np.fmax(self.today, self.start)
        earliest = (self._last_month - _months(after)) // (12 // self.frequency)
        return np.maximum(earliest + (self._dates(earliest) > after), 0)

    @cached_property
    def owner(self) -> Ints:
        """The security that each period belongs to."""
        return np.repeat(np.arange(len(self.maturity)), self.counts)

    @cached_property
    def is_last(self) -> Bools:
        return np.asarray(self._before_last == 0)

    @cached_property
    def is_first(self) -> Bools:
        return np.asarray(self._before_last == self.counts[self.owner] - 1)

    @cached_property
    def ends(self) -> Dates:
        return self._dates(self._before_last, self.owner)

    @cached_property
    def starts(self) -> Dates:
        return np.where(self.is_first, self.first_start[self.owner], np.roll(self.ends, -1))

    @cached_property
    def times(self) -> Floats:
        """The years from today to each period's end."""
        today = self.today if np.isscalar(self.today) else np.asarray(self.today)[self.owner]
        return (
            self.ends.view(np.int64) - np.asarray(today, "datetime64[D]").view(np.int64)
        ) / DAYS_A_YEAR

    @cached_property
    def first_start(self) -> Dates:
        """The day on which each security's first remaining period starts."""
        return np.fmax(self._whole_start, self.start)

    @cached_property
    def first_end(self) -> Dates:
        return self._dates(self.counts - 1)

    @cached_property
    def fractions(self) -> Floats:
        """Each period's length in years, by its day count."""
        equal = (self.day_count == ACT_ACT) | (self.is_bond & (self.day_count == THIRTY_360))
        fractions = (1 / self.frequency)[self.owner]
        if len(rows := np.flatnonzero(~equal[self.owner])):
            fractions[rows] = self.lengths(self.starts[rows], self.ends[rows], self.owner[rows])
        is_cut = equal & (self.counts > 0) & (self.first_start > self._whole_start)
        if len(cut := np.flatnonzero(is_cut)):
            firsts = np.cumsum(self.counts)[cut] - 1
            fractions[firsts] = self.lengths(self.first_start[cut], self.first_end[cut], cut)
        return fractions

    @cached_property
    def accrued(self) -> Floats:
        """The years of interest that each security has earned and not yet been paid."""
        until = np.maximum(self.today, self.first_start)
        years = self.lengths(self.first_start, until, np.arange(len(until)))
        return np.where((self.counts > 0) & (until > self.first_start), years, 0.0)

    def amounts(self, coupon: Floats) -> Floats:
        """Return what a face value of 1 pays at each period's end, at a decimal `coupon`."""
        return np.asarray(coupon[self.owner] * self.fractions + self.is_last)

    def total(self, figures: Floats) -> Floats:
        """Return a figure for each period, summed by security."""
        return np.bincount(self.owner, figures, len(self.maturity)).astype(float)

    @cached_property
    def _before_last(self) -> Ints:
        return np.arange(len(self.owner)) - (np.cumsum(self.counts) - self.counts)[self.owner]

    @cached_property
    def _whole_start(self) -> Dates:
        return self._dates(self.counts)

    @cached_property
    def _last_month(self) -> Ints:
        return _months(self.maturity)

    @cached_property
    def _roll(self) -> Ints:
        """How many days into a month each security's dates fall."""
        at_month_end = self.is_bond & _is_month_end(self.maturity)
        return np.where(at_month_end, 30, _days_into_month(self.maturity))

    def _dates(self, back: Ints, rows: Ints | slice = slice(None)) -> Dates:
        months = self._last_month[rows] - back * (12 // self.frequency)[rows]
        return _day_of(months, self._roll[rows])

    def lengths(self, starts: Dates, ends: Dates, rows: Ints) -> Floats:
        """Return the years in spans of some `rows`. Under act/act they lie in the first period."""
        whole = (self.first_end - self._whole_start).astype(np.int64) * self.frequency
        fixed = np.where(self.day_count == ACT_365, 365, 360)
        days = (ends - starts).astype(np.int64)
        if (thirty := (self.day_count == THIRTY_360)[rows]).any():
            days[thirty] = _thirty_days(starts[thirty], ends[thirty], self.is_bond)
        return np.asarray(days / np.where(self.day_count == ACT_ACT, whole, fixed)[rows])


def _thirty_days(starts: Dates, ends: Dates, is_bond: bool) -> Ints:
    """Count days in months of 30. US bonds also take the end of February as the 30th."""
    first = _days_into_month(starts) + 1
    last = _days_into_month(ends) + 1
    from_february = is_bond & _is_month_end(starts) & (first < 30)
    last[from_february & _is_month_end(ends)] = 30
    first[from_february | (first == 31)] = 30
    last[(first == 30) & (last == 31)] = 30
    return 30 * (_months(ends) - _months(starts)) + last - first


def _months(dates: Dates) -> Ints:
    return np.asarray(dates).astype("datetime64[M]").astype(np.int64)


def _days_into_month(dates: Dates) -> Ints:
    return np.asarray(dates - dates.astype("datetime64[M]"), "timedelta64[D]").astype(np.int64)


def _is_month_end(dates: Dates) -> Bools:
    return np.asarray(_days_into_month(dates + 1) == 0)


def _day_of(months: Ints, after_first: Ints) -> Dates:
    """Converting each distinct month once is several times quicker than converting them all."""
    latest = np.max(months, initial=0)
    earliest = np.min(months, initial=latest)
    firsts = np.arange(earliest, latest + 2).view("datetime64[M]").astype("datetime64[D]")
    days = firsts.view(np.int64)
    places = months - earliest
    return np.minimum(days[places] + after_first, days[1:][places] - 1).astype("datetime64[D]")
