"""The shapes in which services and pandas write prices as JSON."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.data.readers.test_dialects import FIELDS, PRICES, assert_is_prices, only, parse
from tests.markets import synthetic_prices
from varflow.data.config.sources import PriceOptions
from varflow.data.readers.prices.reader import parse_prices
from varflow.riskmodels.core.errors import InputError

BARS = PRICES[FIELDS].assign(date=PRICES["date"].dt.strftime("%F"))
RECORDS = BARS.to_dict("records")
SECONDS = [int(day.timestamp()) for day in PRICES["date"]]
COLUMNS = BARS[FIELDS[1:]].to_dict("list")
BY_DATE = BARS.set_index("date")
KEYS = ["date", "close", "symbol", "columns", "meta", "0", "2024-01-02", "2024-01-03"]

SHAPES = {
    "records": RECORDS,
    "wrapped records": {"symbol": "S", "notes": [{"a": 1}], "historical": RECORDS[::-1]},
    "described columns": {
        "datatable": {"data": BARS.to_numpy().tolist(), "columns": [{"name": n} for n in FIELDS]}
    },
    "keyed by date": BY_DATE.to_dict("index"),
    "numbered fields as text": {
        "Meta Data": {"1. Information": "Daily", "2. Symbol": "S"},
        "Time Series (Daily)": {
            row["date"]: {f"{n}. {key}": str(row[key]) for n, key in enumerate(FIELDS) if n}
            for row in RECORDS
        },
    },
    "a list for each column": {"s": "ok", "t": SECONDS}
    | {name[0]: figures for name, figures in COLUMNS.items()},
    "named columns": {"dataset": {"column_names": FIELDS, "data": BARS.to_numpy().tolist()}},
    "bare lists": [[1000 * t, *row] for t, row in zip(SECONDS, BY_DATE.to_numpy(), strict=True)],
    "a chart that opens before midnight UTC": {
        "chart": {
            "result": [
                {
                    "meta": {"symbol": "S", "gmtoffset": 39_600, "validRanges": ["1d"]},
                    "timestamp": [moment - 3600 for moment in SECONDS],
                    "indicators": {"quote": [COLUMNS]},
                }
            ],
            "error": None,
        }
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    text = json.dumps(SHAPES[shape], indent=1)
    bars = only(parse(text))
    assert_is_prices(bars)
    assert bars.symbol == ("S" if '"S"' in text else "f")


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
@pytest.mark.parametrize("dates", ["iso", "index"])
def test_what_pandas_writes(orient, dates):
    frame = PRICES[FIELDS].set_index("date") if dates == "index" else PRICES[FIELDS]
    assert_is_prices(only(parse(frame.to_json(orient=orient, date_format="iso"))))


def test_a_record_on_each_line():
    assert_is_prices(only(parse("\n".join(map(json.dumps, RECORDS)))))


def test_closes_alone_and_several_symbols():
    pairs = [[1000 * t, close] for t, close in zip(SECONDS, COLUMNS["close"], strict=True)]
    caps = [[moment, 5e9] for moment, _ in pairs]
    for document in (BY_DATE["close"].to_dict(), {"market_caps": caps, "prices": pairs}):
        assert_is_prices(only(parse(json.dumps(document))), ["date", "close"])
    rates = {day: {"USD": close, "JPY": 2 * close} for day, close in BY_DATE["close"].items()}
    listed = {
        day: [{"symbol": s, "close": c} for s, c in row.items()] for day, row in rates.items()
    }
    for document in ({"USD": RECORDS, "JPY": RECORDS}, {"base": "EUR", "rates": rates}, listed):
        series = parse(json.dumps(document)).series
        assert list(series) == ["USD", "JPY"]
        assert_is_prices(series["USD"], ["date", "close"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"Error": "bad key SECRET"}', "f.csv is JSON, but holds no table[^S]*$"),
        ('[{"date": "2024-01-02",\n"close": }]', "f.csv, row 2: it is not valid JSON"),
        ("[" * 100_000, "f.csv is not readable JSON"),
    ],
    ids=["an error", "broken", "deep"],
)
def test_json_without_prices_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@pytest.mark.parametrize("document", [{"A": 1.5, "B": 2}, {"A": {"close": 1.5}, "B": {"close": 2}}])
def test_one_day_keyed_by_symbol(document):
    read = parse_prices(json.dumps(document).encode(), "2024-06-13.json", PriceOptions(), "f")
    closes = {name: (str(bars.dates[0]), bars.levels[0]) for name, bars in read.series.items()}
    assert closes == {"A": ("2024-06-13", 1.5), "B": ("2024-06-13", 2)}


@given(
    st.recursive(
        st.none() | st.floats() | st.integers() | st.sampled_from(["2024-01-02", "A", ""]),
        lambda inner: (
            st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=4)
        ),
    )
)
def test_any_document_gives_prices_or_a_message(document):
    try:
        parse(json.dumps({"data": document}))
    except InputError as error:
        assert "f.csv" in str(error)


@pytest.mark.parametrize(
    "order", ["open high low close average", "low high open close", "open close high low"]
)
def test_an_exchanges_candles_have_the_returns_of_their_closes(order):
    bars = synthetic_prices(100).assign(average=lambda f: (f["high"] + f["low"] + f["close"]) / 3)
    rows = bars.assign(date=bars["date"].dt.strftime("%F"), volume=range(1, 101))
    read = only(parse(json.dumps(rows[["date", *order.split(), "volume"]].to_numpy().tolist())))
    assert read.levels.tolist() == bars["close"].tolist()
    assert read.prices["high"].tolist() == bars["high"].tolist()
    assert read.prices["volume"].tolist() == rows["volume"].tolist()
