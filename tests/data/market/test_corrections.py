"""The corrections file, and the warnings that it settles."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.data.ingesting import Desk, assert_returns, codes, findings, log_returns
from tests.markets import synthetic_prices
from varflow.riskmodels.core.errors import InputError

TRUE = synthetic_prices(400)[["date", "close"]]


def day(row):
    return f"{TRUE['date'][row]:%F}"


def times(rows, factor, column="close"):
    frame = TRUE.assign(**{column: TRUE["close"]})
    frame.loc[rows, column] *= factor
    return frame


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.mark.parametrize(
    ("frame", "code", "correction"),
    [
        (times(300, 1.17), "spike", f"set,{TRUE['close'][300]}"),
        (times(slice(300, None), 1 / 2), "possible_split", "split,2"),
        (times(slice(300, None), 2 / 3), "possible_split", "split,3:2"),
        (times(slice(300, None), 10), "possible_split", "split,1-for-10"),
        (times(slice(300, None), 100), "possible_unit_change", "split,0.01"),
        (times(slice(299), 0.8, "adj_close"), "unexplained_adjustment", "unadjust,"),
        (times(300, -1), "non_positive_close", f"set,{TRUE['close'][300]}"),
    ],
)
def test_following_the_hint_gives_the_true_returns(desk, frame, code, correction):
    first = desk.ingest(frame)
    assert codes(first) == [code]
    desk.correct(f"X,{day(300)},{correction},checked with the exchange")
    for _ in range(2):
        ingested = desk.ingest()
        assert codes(ingested) == []
        assert_returns(ingested.series["X"], TRUE["close"])
    (row,) = ingested.series["X"].problems
    assert (row.problem, "checked with the exchange" in row.detail) == ("corrected", True)
    assert str(desk.corrections) in ingested.inputs
    desk.correct()
    assert_returns(desk.ingest().series["X"], first.series["X"])


@pytest.mark.parametrize("span", [f"{day(10)}..{day(14)},drop,", f"{day(10)},drop,{day(14)}"])
def test_a_span_is_dropped(desk, span):
    desk.correct(f"X,{span},suspended")
    assert_returns(desk.ingest(TRUE).series["X"], TRUE["close"].drop(range(10, 15)))


def test_a_split_that_the_vendor_has_since_adjusted_is_not_applied_twice(desk):
    desk.correct(f"X,{day(300)},split,2,", f"Y,{day(300)},drop,,", "X,2015-01-03,drop,,")
    ingested = desk.ingest(TRUE)
    assert codes(ingested) == ["correction_unused"] * 3
    assert_returns(ingested.series["X"], TRUE["close"])


def test_returns_are_corrected_as_returns(desk):
    moves = log_returns(TRUE["close"])
    frame = pd.DataFrame({"date": TRUE["date"][1:], "log_return": moves})
    desk.correct(f"X,{day(10)},drop,,", f"X,{day(20)},set,-5%,")
    moves[19] = np.log(0.95)
    assert log_returns(desk.ingest(frame).series["X"]) == pytest.approx(np.delete(moves, 9))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("X,2015-03-02,dorp,,", "row 2: unknown action 'dorp'; did you mean 'drop'"),
        ("X,03/02/2015,drop,,", "row 2: '03/02/2015' can be read in several ways"),
        ("X,2015-03-02,set,,", "row 2: the value '' is not a number"),
        ("X,2015-03-02,split,0,", "row 2: '0' is no split"),
        ("X,2015-03-02,drop,2015-03-01,", "row 2: the span ends"),
        ("X,2015-03-02,split,2,\nX,2015-03-02,split,2,", "row 3: it repeats"),
    ],
)
def test_an_unclear_correction_is_refused(desk, row, message):
    desk.correct(row)
    with pytest.raises(InputError, match=message):
        desk.ingest(TRUE)


def test_a_suspect_day_is_warned_of_while_it_is_new_or_counts_and_until_it_is_accepted(desk):
    frame = times(100, 1.17)
    assert codes(desk.ingest(frame, lookback=250)) == ["spike"]
    assert codes(desk.ingest(lookback=250)) == []
    assert codes(desk.ingest(lookback=350)) == ["spike"]
    desk.correct(f"X,{day(100)},accept,,it traded there")
    ingested = desk.ingest(lookback=350)
    assert codes(ingested) == []
    assert [each.action for each in ingested.series["X"].problems] == ["accepted"]
    assert_returns(ingested.series["X"], frame["close"])


def test_a_crash_on_heavy_trading_is_no_split_and_an_old_one_is_no_news(desk):
    frame = times(slice(50, None), 0.5).assign(volume=1000)
    frame.loc[50, "volume"] = 20_000
    ingested = desk.ingest(frame)
    assert (findings(ingested.series["X"]), codes(ingested)) == (["jump"], [])


def test_a_past_run_knows_nothing_of_later_days(desk):
    ingested = desk.ingest(times(300, 1.8), as_of=TRUE["date"][300].date())
    assert codes(ingested) == ["jump"]
    assert codes(desk.ingest()) == ["spike"]


def test_a_future_bar_is_left_out_for_as_long_as_the_source_has_it(desk):
    frame = TRUE.copy()
    frame.loc[399, "date"] = pd.Timestamp("2142-06-28")
    for as_of in (None, TRUE["date"][398].date()):
        ingested = desk.ingest(frame, as_of=as_of)
        (notice,) = ingested.notices
        assert (notice.code, notice.date) == ("future_date", date(2142, 6, 28))
        assert len(ingested.series["X"].dates) == 399
    assert desk.ingest(TRUE).series["X"].problems == []


def test_a_skipped_trading_day_is_warned_of_until_it_is_set(desk):
    assert codes(desk.ingest(TRUE.drop(398))) == ["missed_day"]
    desk.correct(f"X,{day(398)},set,{TRUE['close'][398]},from the exchange")
    ingested = desk.ingest()
    assert codes(ingested) == []
    assert_returns(ingested.series["X"], TRUE["close"])


@pytest.mark.parametrize("shift", [0, -1])
def test_filled_weekends_are_no_returns(desk, shift):
    """With the shift, the week runs from Sunday to Thursday."""
    true = TRUE.assign(date=TRUE["date"] + pd.Timedelta(days=shift))
    filled = true.set_index("date").asfreq("D").ffill().reset_index()
    desk.ingest(filled[:500])
    for end in range(501, 510):
        bars = desk.ingest(filled[end - 2 : end]).series["X"]
    assert_returns(bars, true["close"][true["date"] <= filled["date"][end - 1]])
    assert findings(bars).count("filled_weekend") == 1
