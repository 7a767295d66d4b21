"""Yield curves as the US Treasury, Japan's Ministry of Finance and others write them."""

import numpy as np
import pytest

from varflow.data.config.sources import Source
from varflow.data.market.bars import CLOSE
from varflow.data.readers.curves import curve_from_grid, tenor_months
from varflow.data.readers.tabular.formats import read_grid
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.rate import RATE
from varflow.tasks.books.series import SourceSeries

SOURCE = Source(path="curve.csv", kind="curve", symbol="C", currency="USD")
MINISTRY = """国債金利情報,,,(単位 : %)
基準日,1年,10年,40年
H31.4.26,-0.157,-0.045,-
R1.5.7,-0.161,0,0.607
,,,
※最新のcsvデータがダウンロードできない場合、キャッシュの削除を実施してください。,,,
"""


def read(content):
    content = content if isinstance(content, bytes) else content.encode()
    return curve_from_grid(read_grid(content, "curve.csv", SOURCE), SOURCE, "curve")


def quotes(content):
    return {
        symbol: dict(zip(map(str, bars.dates), bars.values[:, CLOSE].tolist(), strict=True))
        for symbol, bars in read(content).series.items()
    }


def zero_curves(series):
    by_symbol = {bars.symbol: bars for bars in series}
    markets = SourceSeries(by_symbol, dict.fromkeys(by_symbol, SOURCE))
    return markets.data.grids["rate"], markets.notices


def notices(content):
    _, said = zero_curves(read(content).series.values())
    return [each.code for each in said]


def test_the_ministrys_file_has_eras_dashes_negative_rates_and_a_footer():
    assert quotes(MINISTRY.encode("cp932")) == {
        "C 1Y": {"2019-04-26": -0.157, "2019-05-07": -0.161},
        "C 10Y": {"2019-04-26": -0.045, "2019-05-07": 0},
        "C 40Y": {"2019-05-07": 0.607},
    }


def test_the_treasurys_file_is_newest_first_with_empty_days_and_tenors():
    text = 'Date,"30 Yr","1.5 Month","2 Mo"\n02/19/2025,4.76%,4.42,\n02/17/2025,,,\n'
    assert quotes(text + "02/14/2025,4.69,N/A,\n") == {
        "C 1.5M": {"2025-02-19": 4.42},
        "C 30Y": {"2025-02-14": 4.69, "2025-02-19": 4.76},
    }


@pytest.mark.parametrize(
    ("header", "months"),
    [
        *[("3 Mo", 3), ("18M", 18), ("2 years", 24), ("１０年", 120), ("6ヶ月", 6), ("5Y (%)", 60)],
        *[("DGS10", 120), ("DGS3MO", 3), ("BC_1MONTH", 1), ("1W", 0.23)],
        *[("10", None), ("0Y", None), ("2024", None), ("10Y-2Y", None), ("Date", None)],
    ],
)
def test_tenors(header, months):
    assert tenor_months(header) == months


def test_a_series_name_gives_back_its_curve_and_tenor():
    found = read("Date,1W,18 Mo,2 Yr\n2024-01-02,1,2,3\n").series
    assert list(map(RATE.locate, found)) == [("C", (0.23 / 12,)), ("C", (1.5,)), ("C", (2,))]
    assert RATE.locate("US Treasury 10Y") == ("US Treasury", (10,))


def test_a_holiday_of_zeros_and_a_column_that_is_no_tenor_are_recorded():
    found = read("Day,1Y,2Y,5Y,7X\n2017-04-13,1,2,3,4\n2017-04-14,0,0,0,0\n2017-04-17,0,2,3,4\n")
    bars = found.series["C 1Y"]
    assert bars.values[:, CLOSE].tolist() == [1, 0]
    assert [str(each.date) for each in bars.problems if each.action == "dropped"] == ["2017-04-14"]
    assert "7X" in found.inferred[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,1,2\n2024-01-02,4,5\n", "no column is named as a tenor"),
        ("Date,12M,1Y\n2024-01-02,4,5\n", "'12M' and '1Y' are one tenor"),
        ("1Y,2Y\n4,5\n", "no column of dates"),
        ("Date,1Y,2Y\n2024-01-02,4,5\n2024-01-03,4,x\n", "row 3: 2Y 'x' is not a number"),
        ("Date,1Y,2Y\n2024-01-02,4,5\n2024-01-02,4,6\n", "row 3"),
        ("Date,1Y,2Y\n2024-01-02,,\n", "no rate on any row"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=f"curve.csv.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("rates", "codes"),
    [
        ("4.1,4.2,4.3", []),
        ("0.041,0.042,0.043", ["curve_units"]),
        ("4.1,4.2,43", ["curve_not_fitted"]),
    ],
)
def test_rates_that_cannot_be_meant_get_a_warning(rates, codes):
    assert notices(f"Date,1Y,20Y,30Y\n2024-01-02,{rates}\n") == codes


@pytest.mark.parametrize(
    ("file", "days", "tenors", "last"),
    [
        ("market/daily-treasury-rates-2021-2025.csv", 1115, 14, 4.96),
        ("yields/jgbcm_all.csv", 12517, 15, 1.404),
        ("yields/jgbcme_all.csv", 12783, 15, 2.396),
    ],
)
def test_the_publishers_own_files(reference_data, file, days, tenors, last):
    series = list(read((reference_data / file).read_bytes()).series.values())
    assert series[-1].values[-1, CLOSE] == last
    curves, said = zero_curves(series)
    paths = np.column_stack([each.path for each in curves["C"].points.values()])
    assert paths.shape == (days, tenors) and said == []
    assert np.abs(np.diff(paths, axis=0)).max() < 0.011
