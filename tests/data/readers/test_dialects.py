"""A table in any supported dialect reads back equal, and mangled bytes never give a traceback."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.markets import synthetic_prices
from varflow.data.config.sources import PriceOptions
from varflow.data.readers.prices.reader import parse_prices, prices_from_frame, read_prices
from varflow.data.readers.tabular.formats import plain_price_grid
from varflow.riskmodels.core.errors import InputError

FIELDS = ["date", "open", "high", "low", "close"]
PRICES = synthetic_prices(70, start="1999-11-15")
PRICES[FIELDS[1:]] = (PRICES[FIELDS[1:]] * 10.3).round(2)

HEADERS = [
    ("utf-8", "Date,Open,High,Low,Close"),
    ("utf-8-sig", " DATE , OPEN,HIGH,LOW,Close/Last"),
    ("utf-16", "<DTYYYYMMDD>,<OPEN>,<HIGH>,<LOW>,<CLOSE>"),
    ("utf-16-be", "Dates,PX_OPEN,PX_HIGH,PX_LOW,PX_LAST"),
    ("utf-8", "timestamp,1. open,2. high,3. low,4. close"),
    ("cp932", "日付,始値,高値,安値,終値"),
    ("gbk", "日期,开盘价,最高价,最低价,收盘价"),
    ("cp949", "날짜,시가,고가,저가,종가"),
    ("cp1252", "Datum,Eröffnung,Hoch,Tief,Schlusskurs"),
    ("cp1252", "Fecha,Apertura,Máximo,Mínimo,Último"),
    ("cp1250", "Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie"),
    ("cp1251", "Дата,Откр.,Макс.,Мин.,Цена"),
]
DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y"),
    *("%y%m%d", "%b %d, %Y", "%d-%b-%y", "%d %B %Y", "%A, %B %d, %Y", "%Y-%m-%dT00:00:00Z"),
    *("%Y-%m-%d 00:00:00+09:00", "%Y-%m-%d 23:30:00-05:00", "%m/%d/%Y 4:00:00 PM"),
]
NUMBERS = [
    lambda x: f"{x:.2f}",
    lambda x: f"{x:,.2f}",
    lambda x: f"${x:,.2f}",
    lambda x: f"{x:.2f}".replace(".", ","),
    lambda x: f"{x:_.2f} EUR".replace(".", ",").replace("_", "."),
    lambda x: f"{x:_.2f}".replace(".", ",").replace("_", " "),
    lambda x: f"{x:_.2f}".replace("_", "'"),
    lambda x: f"{x:.5E}",
]


def parse(text, **options):
    content = text if isinstance(text, bytes) else text.encode()
    return parse_prices(content, "f.csv", PriceOptions(**options), "f")


def only(result):
    assert not result.failures
    (bars,) = result.series.values()
    return bars


def assert_is_prices(bars, fields=FIELDS):
    pd.testing.assert_frame_equal(
        bars.prices[fields], PRICES[fields], check_dtype=False, rtol=1e-12
    )


@st.composite
def dialects(draw):
    encoding, header = draw(st.sampled_from(HEADERS))
    date, number = draw(st.sampled_from(DATES)), draw(st.sampled_from(NUMBERS))
    rows = [[f"{day:{date}}", *map(number, bar)] for day, *bar in PRICES.itertuples(index=False)]
    if draw(st.booleans()):
        rows.reverse()
    rows.insert(0, header.split(","))
    order = draw(st.permutations(range(5)))
    rows = [[row[place] for place in order] for row in rows]
    for place in draw(st.lists(st.integers(0, len(rows)), max_size=3)):
        rows.insert(place, draw(st.sampled_from([[], [""] * 5])))
    rows[:0] = draw(st.sampled_from([[], [["Daily prices"]], [["Date", "2024-01-31"], []]]))
    rows += draw(
        st.sampled_from([[], [["Source: the exchange, 2024"]], [[], ["All rights reserved"]]])
    )
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(rows)
    return text.getvalue().encode(encoding)


@settings(max_examples=250)
@given(dialects())
def test_any_dialect_reads_back_equal(content):
    assert_is_prices(only(parse(content)))


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_quick_way_for_plain_files_agrees_with_the_general_one(newline):
    lines = PRICES.assign(symbol="0700", volume=5).to_csv(index=False).splitlines()
    lines[9:9] = ["", "1999-11-13,null,null,null,null,0700,", lines[3]]
    content = newline.join([*lines, "", ""]).encode()
    assert plain_price_grid(content, "f.csv", PriceOptions()) is not None
    quick, general = only(parse(content)), only(parse(content, separator=","))
    pd.testing.assert_frame_equal(quick.prices, general.prices)
    assert (quick.symbol, quick.problems) == ("0700", general.problems)


def binary_files():
    workbook, parquet = io.BytesIO(), io.BytesIO()
    PRICES.to_excel(workbook, index=False)
    PRICES.to_parquet(parquet)
    return [workbook.getvalue(), parquet.getvalue()]


@settings(max_examples=400)
@given(
    content=dialects() | st.sampled_from(binary_files()),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 40), st.binary(max_size=6)), max_size=6
    ),
    kept=st.sampled_from([1, 1, 0.5, 0.02, 0.001]),
)
def test_mangled_bytes_give_prices_or_a_message(content, edits, kept):
    for place, removed, inserted in edits:
        at = int(place**3 * len(content))
        content = content[:at] + inserted + content[at + removed :]
    try:
        result = parse(content[: int(kept * len(content))])
    except InputError as error:
        assert "f.csv" in str(error)
        return
    assert result.series or result.failures
    for bars in result.series.values():
        assert (np.diff(bars.dates).astype(int) > 0).all()
        assert (bars.prices["close"] > 0).all()


@pytest.mark.parametrize("content", binary_files())
def test_excel_and_parquet(content):
    assert_is_prices(only(parse(content)))


def test_a_workbook_with_a_cover_sheet_and_three_decimals(tmp_path):
    rates = pd.DataFrame({"Date": PRICES["date"], "Close": np.arange(1001, 1141, 2) / 1000})
    with pd.ExcelWriter(tmp_path / "r.xlsx") as workbook:
        pd.DataFrame({"Notes": ["see the next sheet"]}).to_excel(workbook, sheet_name="About")
        rates.to_excel(workbook, sheet_name="Data", index=False, startrow=3, startcol=2)
    result = read_prices(tmp_path / "r.xlsx")
    assert only(result).prices["close"].tolist() == rates["Close"].tolist()
    assert "sheet Data" in result.inferred


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("S49.9.24", "1974-09-24"),
        ("平成元年1月9日", "1989-01-09"),
        ("R5.6.30", "2023-06-30"),
        ("２０２４年３月１日(金)", "2024-03-01"),
        ("5 févr. 2021", "2021-02-05"),
        ("3. März 2020", "2020-03-03"),
        ("1 de agosto de 2019", "2019-08-01"),
        ("March 2nd, 2020", "2020-03-02"),
        ("02JAN1990", "1990-01-02"),
        ("43832", "2020-01-02"),
        ("1577975400", "2020-01-02"),
        ("1577975400000", "2020-01-02"),
    ],
)
def test_date_spellings(written, meant):
    assert str(only(parse(f'Date;Close\n"{written}";5')).dates[0]) == meant


def two_symbols():
    doubled = PRICES.set_index("date") * 2
    return pd.concat(
        {"^A": PRICES.set_index("date"), "7203": doubled}, axis=1, names=["Ticker", "Price"]
    )


def long_form():
    return two_symbols().stack(0).reset_index()


def flattened(pattern):
    frame = two_symbols()
    return frame.set_axis([pattern.format(*column) for column in frame.columns], axis=1)


def bloomberg_blocks():
    lines = [
        f"{day:%m/%d/%Y},{close},,{day:%m/%d/%Y},{2 * close}"
        for day, *_, close in PRICES.to_numpy()
    ]
    return "\n".join(["^A,,,7203,", "Date,PX_LAST,,Date,PX_LAST", *lines])


LAYOUTS = {
    "ticker above field": two_symbols,
    "field above ticker": lambda: two_symbols().swaplevel(axis=1).sort_index(axis=1),
    "two header rows": lambda: two_symbols().swaplevel(axis=1).rename_axis(index=None),
    "long": long_form,
    "closes side by side": lambda: two_symbols().xs("close", axis=1, level=1),
    "prefixes": lambda: flattened("{}.{}"),
    "suffixes": lambda: flattened("{1}_{0}"),
    "tuples": lambda: flattened("('{1}', '{0}')"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_several_symbols_in_a_file_or_a_frame(layout):
    frame = LAYOUTS[layout]()
    for result in (parse(frame.to_csv()), prices_from_frame(frame)):
        assert set(result.series) == {"^A", "7203"}
        assert_is_prices(result.series["^A"], ["date", "close"] if "closes" in layout else FIELDS)
        assert result.series["7203"].prices["close"].tolist() == (2 * PRICES["close"]).tolist()


@pytest.mark.parametrize(
    "symbols", [["AAPL", "C", "V", "O"], ["C", "V"], ["LOW", "HD", "NAV", "T", "F"]]
)
def test_tickers_that_read_like_fields_stay_tickers(symbols):
    closes = pd.DataFrame(dict.fromkeys(symbols, PRICES.set_index("date")["close"]))
    assert list(parse(closes.to_csv()).series) == symbols


def test_single_letters_are_fields_when_they_make_a_bar():
    assert_is_prices(only(parse(PRICES.set_axis(["Date", *"OHLC"], axis=1).to_csv(index=False))))


def test_a_stray_byte_in_utf_8_is_named_and_garbles_no_symbol():
    content = "Date,Close,Symbol\n2024-01-02,1,Société\n2024-01-03,1,Soci".encode() + b"\xe9"
    with pytest.raises(InputError, match="row 3: the text is not utf-8"):
        parse(content)


def test_dividend_rows_a_dated_title_and_a_summary_footer_are_not_prices():
    lines = PRICES.to_csv(index=False).splitlines()
    lines[5:5] = ["1999-11-18,0.24 Dividend,,,"]
    bars = only(parse("\n".join([*lines, ",Highest:1100,Lowest:900,Average:1000,Change:1%"])))
    assert_is_prices(bars)
    assert bars.quality["problem"].tolist() == ["missing_close", "not_a_record"]
    assert list(parse('As of:,"Jan 17, 2024"\nStichtag,S&P 500\n01/16/2024,4765.98').series) == [
        "S&P 500"
    ]


def test_bloomberg_blocks_each_have_their_own_dates():
    result = parse(bloomberg_blocks())
    assert list(result.series) == ["^A", "7203"]
    assert_is_prices(result.series["^A"], ["date", "close"])


def test_no_header_is_read_in_the_order_that_the_figures_show():
    assert_is_prices(only(parse(PRICES.to_csv(index=False, header=False))))
    for order in (["close", "open", "high", "low"], ["close", "high", "low", "open"]):
        rows = PRICES[["date", *order]]
        assert_is_prices(only(parse(rows.to_csv(index=False, header=False))), ["date", *order])
        with pytest.raises(InputError, match="add a header row"):
            parse(rows[:10].to_csv(index=False, header=False))


@pytest.mark.parametrize(
    ("text", "option", "settled", "close", "day"),
    [
        ("Date,Close\n01/02/2024,5\n02/02/2024,6", "date_order", "dmy", 5, "2024-02-01"),
        ("Date;Close\n2024-01-02;1.234\n2024-01-03;1.240", "decimal", ",", 1234, "2024-01-02"),
        ('Date,Close\n2024-01-02,"1,234"\n2024-01-03,"1,240"', "decimal", ",", 1.234, "2024-01-02"),
        ("Date,1Y,5Y\n2024-01-02,-0.1,0.2\n2024-01-03,0,0.3", "column", "1y", -0.1, "2024-01-02"),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(text, option, settled, close, day):
    with pytest.raises(InputError, match=f"`{option}`"):
        parse(text)
    bars = only(parse(text, **{option: settled}))
    assert (bars.prices["close"][0], str(bars.dates[0])) == (close, day)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("<!DOCTYPE html><html>", "web page"),
        ("Date,Close\n", "no rows"),
        ("Open,Close\n1,2", "no column of dates"),
        ("Date,Open,High\n2024-01-02,1,2", "no close column"),
        ("Date,Close\n2024-01-02,1\n2024-02-30,2\n2024-01-04,2", "row 3: Date '2024-02-30'"),
        ("Date,Close\n2024-01-02,999.5\n2024-01-03,1,000.5", "row 3: it has more cells"),
        ("Date,Close,close\n2024-01-02,1,2", "2 different columns"),
        ("Date,Close\n2024-01-02,1\n2024-01-03,1o1", "row 3: Close '1o1' is not a number"),
        ("Date,Close\n2024-01-02,1\n2024-01-03,inf", "row 3: Close 'inf' is not a number"),
        ("Date,Close\n2024-01-02,1\n,2\n2024-01-04,2", "row 3: f has a price with no date"),
        ("Date,Close\n\n2024-01-02,1\n2024-01-03,-1\n2024-01-04,-2", "row 4: f is -1"),
        (PRICES[::5].to_csv(), "not daily"),
        (PRICES.assign(date=pd.date_range("2024", periods=70, freq="h")).to_csv(), "not daily"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_input_is_refused_with_the_place_and_cause(text, message):
    try:
        (said,) = parse(text).failures.values()
    except InputError as error:
        said = str(error)
    assert said.startswith("f.csv")
    assert message in said


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2 * 10**9)
    with pytest.raises(InputError, match="the limit is 1,000,000,000"):
        read_prices(tmp_path / "huge.csv")
