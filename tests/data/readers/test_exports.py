"""Layouts that particular vendors and programs write, each filled with the same prices."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.data.readers.test_dialects import FIELDS, PRICES, assert_is_prices, only, parse
from tests.markets import synthetic_prices
from varflow.data.readers.prices.reader import prices_from_frame, read_prices
from varflow.data.readers.tabular import packed
from varflow.riskmodels.core.errors import InputError

BAR = "{o},{h},{l},{c}"
PLAIN = "Date,Open,High,Low,Close"


def export(header, row, footer=""):
    def line(day, o, h, low, c):
        times = {"s": int(day.timestamp()), "thai": day.year + 543}
        return row.format(d=day, o=o, h=h, l=low, c=c, **times)

    return "\n".join([header, *(line(*each) for each in PRICES[FIELDS].to_numpy()), footer]).strip()


BARS = {
    "Binance": ("", "{s}000," + BAR + ",12.5,{s}999,9999.1,555,12.1,333.2,0"),
    "microseconds": ("", "{s}000000," + BAR + ",12.5,7"),
    "Polygon": ("v,vw,o,c,h,l,t,n", "5,{c},{o},{c},{h},{l},{s}000,7"),
    "nanoseconds": ("open,high,low,close,window_start", BAR + ",{s}000000000"),
    "six-digit dates, no header": ("", "ABC,{d:%y%m%d}," + BAR + ",5"),
    "MetaStock with no volume": ("", "ABC,D,{d:%Y%m%d},000000," + BAR + ",0,0"),
    "date in three columns": ("Title\nYear,Month,Day,Open,High,Low,Close", "{d:%Y,%b,%d}," + BAR),
    "date in three last columns": ("始値,高値,安値,終値,日,月,年", BAR + ",{d:%d,%m,%Y}"),
    "Buddhist years": (PLAIN, "{d:%d/%m}/{thai}," + BAR),
    "Italian clock": (PLAIN, "{d:%d/%m/%Y} 17.30.00," + BAR),
    "Korean clock": (PLAIN, "{d:%Y. %m. %d} 오후 3:30:00," + BAR),
    "pence": (PLAIN, "{d:%F},{o}p,{h}p,{l}p,{c}p"),
    "R's row names": ('"Open","High","Low","Close"', '"{d:%F}",' + BAR),
    "lines as one cell": (f'"{PLAIN}"', '"{d:%F},""{o:,}"",""{h:,}"",""{l:,}"",""{c:,}"""'),
    "lines as one cell of three": (PLAIN + ";;", "{d:%F}," + BAR + ";;"),
    "a second table": (PLAIN, "{d:%F}," + BAR, "\ncursor\n\nTOTAL,PAGE\n70,100"),
    "Yahoo's tooltips": (PLAIN + " Close price adjusted for splits.", "{d:%F}," + BAR),
    "Greek": ("Ημέρα,Τελευταία,Άνοιγμα,Υψηλό,Χαμηλό,Όγκος", "{d:%F},{c},{o},{h},{l},1.2M"),
    "Indonesian": ("Tanggal,Terakhir,Buka,Tertinggi,Terendah,Vol.", "{d:%F},{c},{o},{h},{l},5"),
}


@pytest.mark.parametrize("kind", BARS)
def test_bars(kind):
    bars = only(parse(export(*BARS[kind])))
    assert_is_prices(bars)
    assert bars.prices["adj_close"].isna().all()


@pytest.mark.parametrize(
    ("header", "row", "symbol"),
    [
        ("Name,S&P 500\nCode,S&PCOMP(PI)\nCURRENCY,U$", "{d:%d/%m/%Y},{c}", "S&P 500"),
        ("Date,Fund,Daily Return", "{d:%F},{c},-0.01", "Fund"),
    ],
)
def test_closes(header, row, symbol):
    bars = only(parse(export(header, row)))
    assert bars.symbol == symbol
    assert_is_prices(bars, ["date", "close"])


def test_a_frame_with_the_date_in_three_columns():
    days = PRICES["date"].dt
    frame = PRICES.drop(columns="date").assign(year=days.year, month=days.month, day=days.day)
    assert_is_prices(only(prices_from_frame(frame)))


def test_an_adjusted_close_with_no_header_is_told_from_a_volume():
    bars = only(parse(export("", "{d:%F}," + BAR + ",{c},5")))
    assert bars.prices["adj_close"].tolist() == PRICES["close"].tolist()


def test_a_bar_with_a_second_close_is_refused_until_it_is_named():
    text = export("Day,b_o,b_h,b_l,b_c,ask", "{d:%F}," + BAR + ",{c}9")
    with pytest.raises(InputError, match="`column`"):
        parse(text)
    assert_is_prices(only(parse(text, column="b_c")), ["date", "close"])


@pytest.mark.parametrize("seed", range(20))
def test_closely_related_series_are_not_taken_for_a_bar(seed):
    random = np.random.default_rng(seed)
    market = synthetic_prices(200, seed=seed).set_index("date")["close"]
    own_moves = random.normal(0, 10.0 ** -random.uniform(2, 4), (200, 4)).cumsum(axis=0)
    funds = pd.DataFrame(np.exp(own_moves) * [0.99, 1, 1, 1.01], market.index, [*"wxyz"])
    assert list(parse(funds.mul(market, axis=0).to_csv()).series) == [*"wxyz"]


def test_buddhist_years_are_stated_and_a_mistyped_year_is_not_one():
    assert "Buddhist years" in parse(export(*BARS["Buddhist years"])).inferred
    with pytest.raises(InputError, match="row 3: Date '2519-01-03' is not a date like the others"):
        parse("Date,Close\n2019-01-02,1\n2519-01-03,2\n2019-01-04,2")


def test_row_numbers_are_not_taken_for_dates():
    with pytest.raises(InputError, match="no column of dates"):
        parse("\n".join(f"{40000 + row},1.5" for row in range(70)))


def test_bars_stamped_with_the_evening_before_are_flagged():
    early = PRICES.assign(date=PRICES["date"] - pd.Timedelta(hours=2))
    assert "sunday_to_thursday" in {*only(prices_from_frame(early)).quality["problem"]}
    assert "sunday_to_thursday" not in {*only(prices_from_frame(PRICES)).quality["problem"]}


def zipped(*names):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in names:
            archive.writestr(name, PRICES.to_csv(index=False))
    return content.getvalue()


def test_packed_files(tmp_path, monkeypatch):
    squeezed = gzip.compress(PRICES.to_csv(index=False).encode())
    for name, content in (("A.csv.gz", squeezed), ("A.zip", zipped("x.csv", "__MACOSX/._x"))):
        (tmp_path / name).write_bytes(content)
        assert_is_prices(read_prices(tmp_path / name).series["A"])
    with pytest.raises(InputError, match="unpack it first"):
        parse(zipped("x.csv", "y.csv"))
    with pytest.raises(InputError, match="cannot be unpacked"):
        parse(squeezed[:-40])
    monkeypatch.setattr(packed, "LARGEST_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over 1,000 bytes"):
        parse(squeezed)
