from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import GoodFriday, USFederalHolidayCalendar

from varflow.data.config.loader import validated
from varflow.data.config.sources import Source
from varflow.data.market.bars import Bars
from varflow.data.market.calendars import due_to_trade, exchange_of, main_exchange, sessions
from varflow.data.market.staleness import stale_notice
from varflow.riskmodels.core.errors import InputError

LATER = datetime(2026, 1, 1, tzinfo=UTC)


def until(exchange, end):
    return sessions(exchange, date(2018, 1, 1), date.fromisoformat(end))


def weekdays(start, end):
    return pd.bdate_range(start, end).to_numpy().astype("datetime64[D]")


def stale(dates, day, now=LATER, symbol="X", **keys):
    bars = Bars(symbol, "price", dates, np.ones((len(dates), 6)))
    return stale_notice(bars, Source(path=Path("x.csv"), **keys), np.datetime64(day), now)


def test_sessions_are_the_exchanges_own():
    assert len(sessions("XNYS", date(2023, 1, 1), date(2023, 12, 31))) == 250
    assert sessions("NYSE", date(2012, 10, 26), date(2012, 10, 31)).tolist() == [
        date(2012, 10, 26),
        date(2012, 10, 31),
    ]
    assert len(sessions("XTKS", date(1990, 1, 1), date(1990, 1, 31))) == 23  # before it is known
    assert (main_exchange("GBp"), main_exchange("XYZ")) == ("XLON", None)


@pytest.mark.parametrize("exchange", ["XNYS", "XLON", "XETR", "XPAR", "XTKS", "24/5", "24/7"])
def test_dates_tell_the_exchange(exchange):
    assert exchange_of("X", np.delete(until(exchange, "2024-06-28"), -40)) == exchange


def test_a_key_or_a_suffix_tells_the_exchange():
    short = until("XTKS", "2024-06-28")[-20:]
    assert exchange_of("7203.T", short) == "XTKS"
    assert exchange_of("7203", short) is None
    assert exchange_of("7203.T", short, "XLON") == "XLON"
    assert exchange_of("MKC.T", until("XNYS", "2024-06-28")) == "XNYS"
    with pytest.raises(InputError, match="calendar: unknown calendar 'XNYSE'; did you mean"):
        validated(Source, {"path": "x.csv", "calendar": "XNYSE"})


def test_a_holiday_is_not_staleness_and_a_missed_day_is():
    tokyo = until("XTKS", "2019-04-26")
    assert stale(tokyo, "2019-05-06") is None  # six weekdays of Golden Week
    notice = stale(tokyo, "2019-05-07")
    assert (notice.code, notice.subject, notice.date) == ("stale", "X", date(2019, 4, 26))
    assert stale(tokyo, "2019-05-07", stale_after=1) is None


def test_a_session_is_due_once_it_has_closed():
    dates = until("XNYS", "2024-06-27")
    assert stale(dates, "2024-06-28", datetime(2024, 6, 28, 19, 59, tzinfo=UTC)) is None
    assert stale(dates, "2024-06-28", datetime(2024, 6, 28, 20, 1, tzinfo=UTC))


def test_an_unknown_market_may_miss_three_weekdays():
    dates = weekdays("2024-06-03", "2024-06-21")
    assert stale(dates, "2024-06-26") is None
    assert stale(dates, "2024-06-27")


def test_a_currency_may_lack_christmas_but_no_ordinary_day():
    assert stale(weekdays("2020-01-01", "2024-12-24"), "2024-12-25") is None
    assert stale(weekdays("2020-01-01", "2024-12-24"), "2024-12-26")


def test_a_bond_market_keeps_its_own_holidays():
    closed = USFederalHolidayCalendar().holidays("2015", "2025")
    closed = closed.union(GoodFriday.dates("2015", "2025")).to_numpy().astype("datetime64[D]")
    dates = np.setdiff1d(weekdays("2015-01-01", "2024-12-31"), closed)
    for day in weekdays("2023-01-01", "2024-12-31"):
        assert due_to_trade("UST 10Y", dates[dates < day], day) == (day in dates), day
