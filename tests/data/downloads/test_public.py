"""Publishers' files in their own layouts, and Yahoo's lists and currencies."""

from datetime import UTC, datetime

import pytest

from tests.publishers import DAYS, FakeYahoo, publishers
from tests.servers import Answer
from varflow.data.config.loader import validated
from varflow.data.config.sources import Source
from varflow.data.market.bars import CLOSE
from varflow.data.sources import downloads
from varflow.data.sources.origins import public
from varflow.data.store.archive import PriceArchive
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.ingest import ingest_sources


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(public, "_FIRST_YEAR", 2021)
    with publishers(monkeypatch) as server:
        yield server


@pytest.fixture
def ingest(tmp_path):
    def ingest(**keys):
        source = validated(Source, {"retries": 0, **keys})
        return ingest_sources([source], PriceArchive(tmp_path), None, len)

    return ingest


def warned(ingested):
    return [each.code for each in ingested.notices if each.severity == "warning"]


@pytest.mark.parametrize(
    ("name", "symbol", "kind", "last"),
    [
        ("us_treasury", "UST 10Y", "curve", 5),
        ("ecb_fx", "EURGBP", "fx", 0.88),
        ("cboe:VIX", "VIX", "volatility", 20),
        ("fred:BAMLC0A0CM", "BAMLC0A0CM", "spread", 1.2),
        ("fred:DGS10", "DGS10", "yield", 1.2),
    ],
)
def test_each_publishers_layout_is_read(server, ingest, name, symbol, kind, last):
    bars = ingest(public=name).series[symbol]
    assert (bars.kind, bars.dates[-1]) == (kind, DAYS[-1].to_datetime64())
    assert bars.values[-1, CLOSE] == pytest.approx(last)


def test_the_treasury_is_asked_only_for_the_years_that_may_change(server, ingest, monkeypatch):
    def years():
        asked = sorted(each.path.split("/")[-2] for each in server.asked)
        server.asked.clear()
        return asked

    first = ingest(public="us_treasury")
    assert years() == ["2021", "2022", "2023", "2024"]
    assert str(first.series["UST 4M"].dates[0]) == "2024-01-02"
    monkeypatch.setattr(downloads, "now", lambda: datetime(2025, 1, 1, 12, tzinfo=UTC))
    second = ingest(public="us_treasury")  # the new year's file is still empty
    assert (years(), second.failures) == (["2024", "2025"], {})
    assert str(second.series["UST 10Y"].dates[0]) == "2021-01-04"

    server.answer = lambda _: Answer(503)
    third = ingest(public="us_treasury")
    assert "us_treasury of 2024: the server answered 503" in third.failures["UST"]
    assert third.series.keys() == first.series.keys()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"public": "treasury"}, "unknown publisher 'treasury'"),
        ({"public": "fred:../x"}, "unknown publisher"),
        ({"public": "ecb_fx", "yahoo": "A"}, "exactly one"),
        ({"yahoo": []}, "yahoo: give a ticker, or a list"),
        ({"yahoo": ["A", "B"], "symbol": "X"}, "`yahoo` lists several"),
    ],
)
def test_a_bad_source_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        validated(Source, keys)


def test_each_ticker_of_a_list_has_its_own_currency_and_fails_alone(ingest, monkeypatch):
    yahoo = FakeYahoo(monkeypatch)
    yahoo.list("ACME", 50)
    yahoo.list("DOVE.L", 2500, "GBp")
    for yahoo.is_down in (False, True):  # the store remembers the currencies
        ingested = ingest(yahoo=["ACME", "DOVE.L", "GONE"], retries=1, backoff=0)
        currencies = {name: source.currency for name, source in ingested.sources.items()}
        assert currencies == {"ACME": "USD", "DOVE.L": "GBp"}
        if not yahoo.is_down:
            assert list(ingested.failures) == ["GONE"]
            assert yahoo.asked.count("GONE") == 1
    yahoo.is_down = False
    assert "currency_disputed" in warned(ingest(yahoo="DOVE.L", currency="GBP"))
    assert "currency_disputed" not in warned(ingest(yahoo="DOVE.L", currency="GBX"))
