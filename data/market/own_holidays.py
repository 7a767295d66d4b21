"""The holidays that a series keeps every year, told from the days that it has lacked.

Bond markets, central banks' fixings and funds close on days when their exchange is open.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np
from dateutil.easter import easter

from varflow.data.market.bars import weekdays_of
from varflow.riskmodels.core.numerics import Bools, Dates

_YEARS_BACK = 7
_USUALLY = 0.75  # the last Thursday of November is the fourth in five years of seven
_AROUND_EASTER = (-48, -47, -3, -2, 1, 39, 50, 60)  # from Carnival to Corpus Christi


def is_own_holiday(days: Dates, dates: Dates) -> Bools:
    """For each day, whether the ascending `dates` lack its like in the years before."""
    if not len(days):
        return np.zeros(0, dtype=bool)
    found = np.zeros(len(days), dtype=bool)
    for earlier in _same_day_in_earlier_years(days):
        counted = (earlier >= dates[0]) & (earlier <= dates[-1]) & np.is_busday(earlier)
        lacking = dates[np.minimum(np.searchsorted(dates, earlier), len(dates) - 1)] != earlier
        found |= (counted & lacking).sum(axis=1) > _USUALLY * counted.sum(axis=1)
    return found


def is_common_holiday(days: Dates) -> Bools:
    """New Year, Easter and Christmas, on which a currency may or may not have a price."""

    def is_one(day: date) -> bool:
        return (day.month, day.day) in ((1, 1), (12, 25)) or (day - easter(day.year)).days in (
            -2,
            1,
        )

    return np.array([is_one(day) for day in days.tolist()], dtype=bool)


def _same_day_in_earlier_years(days: Dates) -> Iterator[Dates]:
    """For each rule by which holidays recur, a row a day and a column a year; NaT for no match."""
    back = 12 * np.arange(1, _YEARS_BACK + 1)
    weekday = weekdays_of(days)
    # A holiday at the weekend is often kept on the Friday or the Monday.
    for holiday in (days, days + (weekday == 4) - (weekday == 0)):
        month = holiday.astype("M8[M]")
        yield (month[:, None] - back).astype("M8[D]") + (holiday - month)[:, None]

    month = days.astype("M8[M]")
    starts, ends = ((month[:, None] - back + step).astype("M8[D]") for step in (0, 1))
    weeks = (days - month).astype(np.int64) // 7
    yield starts + (weekday[:, None] - weekdays_of(starts)) % 7 + 7 * weeks[:, None]
    last = ends - 1 - (weekdays_of(ends - 1) - weekday[:, None]) % 7
    yield np.where(((days + 7).astype("M8[M]") > month)[:, None], last, np.datetime64("NaT", "D"))

    years = days.astype("M8[Y]").astype(np.int64) + 1970
    first = int(years.min()) - _YEARS_BACK
    easters = np.array([easter(year) for year in range(first, years.max() + 1)], dtype="M8[D]")
    offset = (days - easters[years - first]).astype(np.int64)[:, None]
    moved = easters[years[:, None] - first - back // 12] + offset
    yield np.where(np.isin(offset, _AROUND_EASTER), moved, np.datetime64("NaT", "D"))
