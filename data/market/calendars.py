"""On which days a market trades, so that a holiday can be told from a missed day."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

import numpy as np

from varflow.data.market.bars import as_day
from varflow.data.market.exchanges import BY_CURRENCY, BY_SUFFIX, EVERY_DAY, WEEKDAYS, schedule_of
from varflow.data.market.own_holidays import is_common_holiday, is_own_holiday
from varflow.riskmodels.core.numerics import Dates

Day = date | np.datetime64

_DAYS_COMPARED = 1461
_MOST_SESSIONS_MISSING = 0.012  # three a year
_MOST_HOLIDAYS_TRADED = 0.2
_FEWEST_HOLIDAYS = 3
# The best of the first group with a fit is taken, so that few calendars need building.
_CANDIDATES = (
    (WEEKDAYS,),
    ("XNYS",),
    ("XLON", "XETR", "XPAR", "XSWX", "XTSE", "XASX", "XSTO"),
    ("XTKS", "XSHG", "XHKG", "XBOM", "BVMF"),
)


def sessions(exchange: str, start: Day, end: Day) -> Dates:
    """The trading days from `start` to `end`, both included.

    `exchange` is a code or alias of exchange_calendars, "24/5" or "24/7"; any other raises
    InputError. Outside the years that it `covers`, every weekday counts.
    """
    known = schedule_of(exchange).days
    first, last = as_day(start), as_day(end)
    inside = known[np.searchsorted(known, first) : np.searchsorted(known, last, side="right")]
    before = np.arange(first, min(known[0], last + 1))
    after = np.arange(max(known[-1] + 1, first), last + 1)
    if exchange != EVERY_DAY:
        before, after = before[np.is_busday(before)], after[np.is_busday(after)]
    return np.concatenate([before, inside, after])


def covers(exchange: str, day: Day) -> bool:
    """Whether the exchange's holidays are known for that day. Some announce a year at a time."""
    known = schedule_of(exchange).days
    return bool(known[0] <= as_day(day) <= known[-1])


def main_exchange(currency: str) -> str | None:
    """The largest stock exchange that trades in a currency, if one is known."""
    return BY_CURRENCY.get(currency.upper())


def exchange_of(symbol: str, dates: Dates, calendar: str | None = None) -> str | None:
    """A symbol's exchange: its source's `calendar`, or its suffix's, or the one that its ascending
    `dates` follow. None if nothing tells."""
    if calendar is not None:
        return calendar
    recent = dates[np.searchsorted(dates, dates[-1] - _DAYS_COMPARED) :]
    if len(recent) >= 14 and np.mean(~np.is_busday(recent)) > 0.25:
        return EVERY_DAY
    stem, _, suffix = symbol.rpartition(".")
    named = BY_SUFFIX.get(suffix.upper()) if stem else None
    if named and np.isin(recent, sessions(named, recent[0], recent[-1])).mean() > 0.985:
        return named
    for group in _CANDIDATES:
        misfits = {exchange: _misfit(exchange, recent) for exchange in group}
        if min(misfits.values()) < np.inf:
            return min(misfits, key=misfits.__getitem__)
    return None


def _misfit(exchange: str, dates: Dates) -> float:
    """The days on which the dates and the exchange disagree; infinite if that rules it out."""
    if len(dates) < (250 if exchange == WEEKDAYS else 60):
        return np.inf
    expected = sessions(exchange, dates[0], dates[-1])
    shared = len(np.intersect1d(dates, expected, assume_unique=True))
    missing, extra = len(expected) - shared, len(dates) - shared
    holidays = np.busday_count(dates[0], dates[-1] + 1) - len(expected)
    if exchange == WEEKDAYS:
        fits = extra <= _MOST_SESSIONS_MISSING * len(dates)
    else:
        fits = holidays >= _FEWEST_HOLIDAYS and extra <= _MOST_HOLIDAYS_TRADED * holidays
    return missing + extra if fits and missing <= _MOST_SESSIONS_MISSING * len(expected) else np.inf


@dataclass(frozen=True, eq=False)
class TradingDays:
    """When a symbol is due to have a price: on its exchange's sessions, or on weekdays if that is
    unknown, but for the holidays that its own `dates` show it to keep each year."""

    exchange: str | None
    dates: Dates

    @classmethod
    def of(cls, symbol: str, dates: Dates, calendar: str | None = None) -> "TradingDays":
        return cls(exchange_of(symbol, dates, calendar), dates)

    def is_known(self, day: Day) -> bool:
        """False where a day that is due could still be a holiday."""
        return self.exchange is not None and covers(self.exchange, day)

    def due(self, start: Day, end: Day, now: datetime | None = None) -> Dates:
        """The days due from `start` to `end`, of the sessions that have closed by `now`."""
        exchange = self.exchange or WEEKDAYS
        days = sessions(exchange, start, end)
        if now is not None:
            known = schedule_of(exchange)
            moment = np.datetime64(now.astimezone(UTC).replace(tzinfo=None), "m")
            closed = np.searchsorted(known.closes, moment, side="right")
            first_open = known.days[closed] if closed < len(known.days) else moment.astype("M8[D]")
            days = days[days < first_open]
        if exchange == WEEKDAYS:
            days = days[~is_common_holiday(days)]
        return days[~is_own_holiday(days, self.dates)]


def due_to_trade(
    symbol: str, dates: Dates, day: Day, calendar: str | None = None, now: datetime | None = None
) -> bool:
    """Whether a symbol with these price dates should have a price on `day`, by `now` if given."""
    return bool(len(TradingDays.of(symbol, dates, calendar).due(day, day, now)))
