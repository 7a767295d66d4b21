"""Many files: their names, one file a day, and files that have not changed."""

import threading

import pandas as pd
import pytest

from tests.data.ingesting import Desk, assert_returns, codes, findings
from tests.markets import synthetic_prices
from varflow.data.config.sources import Source
from varflow.data.sources import reading
from varflow.tasks.ingest import ingest_sources

ONE, OTHER = (synthetic_prices(80, seed=seed)[["date", "close"]] for seed in (1, 2))


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.mark.parametrize("header", ["Net Asset Value", "NAV per share (USD)", "IndexLevel"])
def test_a_header_that_names_no_instrument_gives_way_to_the_files_name(desk, header):
    assert list(desk.ingest(ONE.rename(columns={"close": header}), "a.csv").series) == ["a"]


def test_two_files_with_one_inferred_name_stay_two_series(desk):
    desk.write("a.csv", ONE.assign(name="Growth"))
    desk.write("b.csv", OTHER.assign(name="Growth"))
    for _ in range(2):
        series = desk.ingest(name="*.csv").series
        assert_returns(series["a"], ONE["close"])
        assert_returns(series["b"], OTHER["close"])


def test_a_later_file_never_replaces_another_instrument(desk):
    desk.ingest(ONE.assign(name="Growth"), "a.csv")
    assert codes(desk.ingest(OTHER[:-1].assign(name="Growth"), "b.csv")) == ["renamed"]
    desk.ingest(OTHER[-1:].assign(name="Growth"), "b.csv")
    assert_returns(desk.archive.load("Growth"), ONE["close"])
    assert_returns(desk.archive.load("b"), OTHER["close"])
    assert "`symbol`" in desk.ingest(ONE, "elsewhere/b.csv").failures["b"]
    assert_returns(desk.archive.load("b"), OTHER["close"])
    assert_returns(desk.ingest(name="elsewhere/b.csv", replace=True).series["b"], ONE["close"])


def test_a_midnight_snapshot_is_the_close_of_the_day_before(desk):
    days = pd.date_range("2024-01-01", periods=80)
    stamps = (days + pd.Timedelta(days=1)).strftime("%F 00:00:00 UTC")
    frame = pd.DataFrame({"snapped_at": stamps, "price": ONE["close"]})
    frame.loc[80] = ["2024-03-21 09:13:00 UTC", 1.0]
    assert codes(desk.ingest(frame)) == ["midnight_snapshot"]
    again = desk.ingest()
    assert (codes(again), (again.series["X"].dates == days).all()) == ([], True)
    unsure = frame[:80].rename(columns={"snapped_at": "time"})
    assert codes(desk.ingest(unsure, "Y.csv")) == ["midnight_stamp"]
    ingested = desk.ingest(name="Y.csv", shift_days=-1)
    assert (ingested.series["Y"].dates == days).all()
    assert codes(ingested) == ["replaced"]


def day_file(row, **more):
    """A two-for-one split of A on row 12 shows in the exchange's previous close."""
    shares = 2 if row >= 12 else 1
    closes = [ONE["close"][row] / shares, OTHER["close"][row], 1000.0]
    previous = [ONE["close"][row - 1] / shares, OTHER["close"][row - 1], 1000.0]
    columns = {"SYMBOL": ["A", "B", "B"], "SERIES": ["EQ", "EQ", "N1"], "CLOSE": closes}
    return pd.DataFrame(columns | {"PREVCLOSE": previous} | more)


@pytest.mark.parametrize(
    ("name", "title", "column"),
    [
        ("prices_{:%Y%m%d}.csv", "", ""),
        ("EQ{:%d%m%y}.csv", "", ""),
        ("eod_{:%m-%d-%Y}.csv", "", ""),
        ("{:%j}.csv", "Prices as of {:%d %B %Y}\n\n", ""),
        ("cm{:%d%b%Y}.csv", "", "{:%d/%m/%Y}"),
    ],
)
def test_one_file_a_day(desk, name, title, column):
    for row in range(1, 20):
        day = ONE["date"][row]
        frame = day_file(row, **({"DATE": column.format(day)} if column else {}))
        desk.write(f"days/{name.format(day)}", title.format(day) + frame.to_csv(index=False))
    for _ in range(2):
        ingested = desk.ingest(name="days/*")
        assert (list(ingested.series), ingested.failures) == (["A", "B"], {})
        assert (ingested.series["A"].dates == ONE["date"][1:20].to_numpy()).all()
        assert_returns(ingested.series["A"], ONE["close"][1:20])
        assert_returns(ingested.series["B"], OTHER["close"][1:20])
        assert set(findings(ingested.series["B"])) == {"other_series"}


def test_each_evenings_file_alone_and_a_bond_on_a_day_without_the_shares(desk):
    for row in range(9, 15):
        frame = day_file(row).drop([1] if row == 10 else [])
        desk.ingest(frame, f"{ONE['date'][row]:%F}.csv")
    assert_returns(desk.archive.load("A"), ONE["close"][9:15])
    assert_returns(desk.archive.load("B"), OTHER["close"][9:15].drop(10))


def test_downloads_overlap(monkeypatch):
    together = threading.Barrier(3, timeout=20)

    def fetch_url(*_):
        together.wait()
        return ONE.to_csv(index=False).encode()

    monkeypatch.setattr("varflow.data.sources.origins.url.fetch_url", fetch_url)
    sources = [Source(url=f"http://127.0.0.1/{name}.csv") for name in "ABC"]
    read = reading.read_sources(sources, len)
    assert [each.failure for each in read] == [None] * 3
    assert [list(each.prices.series) for each in read] == [["A"], ["B"], ["C"]]


def test_a_longer_file_of_rates_makes_no_price_stale(desk):
    desk.write("a.csv", ONE[:60])
    desk.write("b.csv", OTHER.assign(close=OTHER["close"] / 25))
    for kind, expected in (("yield", []), ("price", ["stale"])):
        sources = [
            Source(path=desk.folder / "a.csv"),
            Source(path=desk.folder / "b.csv", kind=kind),
        ]
        ingested = ingest_sources(sources, Desk(desk.folder / kind).archive, None, len)
        assert codes(ingested) == expected
