"""Each way of stating a corporate action gives the true returns, and none is applied twice."""

import numpy as np
import pandas as pd
import pytest

from tests.data.ingesting import Desk, assert_returns, codes, findings
from tests.data.readers.test_dialects import only, parse
from tests.markets import synthetic_prices

TRUE = synthetic_prices(200)[["date", "close"]]
DATES, LEVEL = TRUE["date"], TRUE["close"]
SPLIT = pd.Series(1.0, TRUE.index).mask(TRUE.index == 50, 1.3).mask(TRUE.index == 152, 0.2)
SHARES = SPLIT.cumprod()
RAW = LEVEL / SHARES
PAID = pd.Series(0.0, TRUE.index).mask(TRUE.index.isin([31, 92, 171]), 0.01)
EX_DIVIDEND = LEVEL * (1 - PAID).cumprod()
BONUS = pd.Series(1.0, TRUE.index).mask(TRUE.index.isin([31, 50]), 1.01)
HALVED = pd.Series(1.0, TRUE.index).mask(TRUE.index == 70, 2.0)

STATED = {
    "CRSP's factor": {"PRC": RAW, "CFACPR": SHARES.iloc[-1] / SHARES},
    "CRSP's return": {"PRC": RAW, "RET": LEVEL.pct_change(), "CFACPR": 1 / SHARES},
    "CRSP's return without dividends": {"PRC": RAW, "RETX": LEVEL.pct_change()},
    "CRSP's additional shares": {"PRC": RAW, "FACPR": (SPLIT - 1).replace(0, np.nan)},
    "a log return": {"PRC": RAW, "ret": np.log(LEVEL).diff()},
    "a factor to multiply by": {"close": RAW, "adj_factor": SHARES},
    "a factor for dividends": {"close": EX_DIVIDEND, "adj_factor": LEVEL / EX_DIVIDEND},
    "a factor on its day": {"Close": RAW, "AdjustmentFactor": 1 / SPLIT},
    "a split on its day": {"close": RAW, "splitFactor": SPLIT},
    "a split as a ratio": {"close": RAW, "Split": SPLIT.map({1.3: "13:10", 0.2: "1:5"})},
    "a previous close": {"close": RAW, "pre_close": RAW.shift() / SPLIT},
    "a previous close in Chinese": {"收盘价": RAW, "前收盘": RAW.shift() / SPLIT},
    "dividends": {"close": EX_DIVIDEND, "divCash": PAID * EX_DIVIDEND.shift()},
    "a fund's dividends": {"Fund": EX_DIVIDEND, "Dividend": PAID * EX_DIVIDEND.shift()},
    "an abbreviated adjusted close": {"C": RAW, "AdjC": LEVEL, "AdjFactor": 1 / SPLIT},
    "an adjusted close in brackets": {"Close": RAW, "Close (adjusted)": LEVEL},
    "an adjusted close that lacks a split": {"Close": RAW, "Adj Close": RAW, "Split": SPLIT},
    "an adjusted close beside its factor": {"close": LEVEL, "adj_factor": SHARES},
    "yfinance, adjusted already": {
        "Close": LEVEL,
        "Dividends": PAID * LEVEL,
        "Stock Splits": SPLIT.replace(1, 0),
    },
    "a settlement as previous close": {"close": LEVEL, "prev_close": LEVEL.shift(2)},
    "Compustat's two factors, on one day too": {
        "prccd": RAW / BONUS.cumprod(),
        "ajexdi": 1 / SHARES,
        "trfd": BONUS.cumprod(),
    },
    "a ratio on the last day at the old price": {
        "Close": LEVEL / HALVED.cumprod(),
        "AdjustmentFactor": 1 / HALVED.shift(-1),
    },
    "an exchange's change in percent": {"收盘": RAW, "涨跌幅": 100 * LEVEL.pct_change()},
    "a fund's growth rate": {
        "单位净值": EX_DIVIDEND,
        "累计净值": EX_DIVIDEND + 1,
        "日增长率": (100 * LEVEL.pct_change()).map("{:.12f}%".format, na_action="ignore"),
    },
    "returns in percent": {"close": LEVEL, "ret": 100 * LEVEL.pct_change()},
}


@pytest.mark.parametrize("layout", STATED)
def test_the_returns_are_the_true_ones(layout):
    frame = pd.DataFrame({"date": DATES, **STATED[layout]})
    bars = only(parse(frame[::-1].to_csv(index=False)))
    assert_returns(bars, LEVEL, atol=1e-9)
    assert set(findings(bars)) <= {"corporate_action"}
    assert bars.prices["close"].tolist() == frame.iloc[:, 1].tolist()


def test_a_rounded_percentage_is_no_action():
    frame = pd.DataFrame({"date": DATES, "close": LEVEL, "pct_chg": 100 * LEVEL.pct_change()})
    assert_returns(only(parse(frame[:15].round({"pct_chg": 2}).to_csv(index=False))), LEVEL[:15])


def test_a_percentage_links_a_file_of_one_day(tmp_path):
    desk = Desk(tmp_path)
    frame = pd.DataFrame({"date": DATES, "close": EX_DIVIDEND, "涨跌幅": 100 * LEVEL.pct_change()})
    desk.ingest(frame[:169])
    for day in range(169, 173):
        bars = desk.ingest(frame[day : day + 1]).series["X"]
    assert_returns(bars, LEVEL[:173], atol=1e-9)


def test_an_index_under_the_header_of_returns_is_warned_of_until_it_is_named(tmp_path):
    desk = Desk(tmp_path)
    frame = pd.DataFrame({"date": DATES, "close": EX_DIVIDEND, "Total Return": LEVEL})
    assert codes(desk.ingest(frame)) == ["unused_column"]
    ingested = desk.ingest(columns={"adj_close": "Total Return"})
    assert codes(ingested) == []
    assert_returns(ingested.series["X"], LEVEL, atol=1e-9)


def test_an_action_that_falls_between_two_files_is_warned_of(tmp_path):
    desk = Desk(tmp_path)
    frame = pd.DataFrame({"date": DATES, "close": EX_DIVIDEND, "adj_factor": LEVEL / EX_DIVIDEND})
    desk.ingest(frame[:171])
    assert codes(desk.ingest(frame[171:])) == ["no_overlap"]


def test_a_previous_close_after_a_missing_row_is_no_action():
    frame = pd.DataFrame({"date": DATES, "close": LEVEL, "pre_close": LEVEL.shift()}).drop(80)
    assert_returns(only(parse(frame.to_csv(index=False))), frame["close"])


@pytest.mark.parametrize("layout", ["a previous close", "CRSP's return"])
@pytest.mark.parametrize("rows", [1, 2, 30])
def test_an_action_holds_when_the_file_has_only_the_latest_days(tmp_path, layout, rows):
    desk, frame = Desk(tmp_path), pd.DataFrame({"date": DATES, **STATED[layout]})
    desk.ingest(frame[:150])
    for end in range(151, 156):
        ingested = desk.ingest(frame[end - rows : end])
        assert_returns(ingested.series["X"], LEVEL[:end], atol=1e-9)
        assert codes(ingested) == []


def test_files_of_a_year_each_are_adjusted_as_one(tmp_path):
    desk, frame = Desk(tmp_path), pd.DataFrame({"date": DATES, **STATED["a split on its day"]})
    desk.write("a.csv", frame[:100])
    desk.write("b.csv", frame[100:])
    assert_returns(desk.ingest(name="*.csv", symbol="X").series["X"], LEVEL, atol=1e-9)


def test_a_column_that_may_state_actions_is_warned_of_until_it_is_named(tmp_path):
    desk = Desk(tmp_path)
    frame = pd.DataFrame({"date": DATES, "close": EX_DIVIDEND, "bonus": LEVEL / EX_DIVIDEND})
    assert codes(desk.ingest(frame)) == codes(desk.ingest()) == ["unused_column"]
    desk.correct("X,,accept,unused_column,")
    assert codes(desk.ingest()) == []
    desk.correct()
    ingested = desk.ingest(columns={"factor": "bonus"})
    assert codes(ingested) == []
    assert_returns(ingested.series["X"], LEVEL, atol=1e-9)


def test_a_crsp_extract():
    first = pd.DataFrame({"PERMNO": 1, "date": DATES.dt.strftime("%Y%m%d"), "TICKER": "OLD"})
    first = first.assign(PRC=RAW, RET=LEVEL.pct_change().astype(object), vwretd=0.001)
    first.loc[0, "RET"], first.loc[100:, "TICKER"], first.loc[120, "TICKER"] = "C", "NEW", ""
    first.loc[7, "PRC"] *= -1
    second = first.assign(PERMNO=2, TICKER="OLD", PRC=2 * LEVEL)
    series = parse(pd.concat([first, second, first[9:10]]).to_csv(index=False)).series
    assert list(series) == ["NEW", "OLD"]
    for bars in series.values():
        assert_returns(bars, LEVEL, atol=1e-9)
    assert "midpoint" in findings(series["NEW"])
    alone = parse(pd.concat([first, second]).drop(columns="PRC").to_csv(index=False)).series
    assert [bars.kind for bars in alone.values()] == ["return"] * 2
    assert_returns(alone["NEW"], LEVEL, atol=1e-9)
