import pandas as pd
import pytest

from tests.projects import varflow


def ingested(store, *arguments):
    said = varflow("ingest", *arguments, "--store", store)
    assert said.status == 0, said
    return pd.read_parquet(store / "prices")


def test_every_vendor_export_gives_the_expected_series(reference_data, tmp_path):
    expected = pd.read_csv(reference_data / "vendor" / "expected.csv").query("valid_rows > 0")
    for file, rows in expected.groupby("file"):
        prices = ingested(tmp_path / file, reference_data / "vendor" / file)
        assert prices["symbol"].nunique() == len(rows)
        for row in rows.itertuples():
            own = prices[prices["symbol"] == row.symbol] if len(rows) > 1 else prices
            ends = own.iloc[[0, -1]]
            assert len(own) == row.valid_rows, file
            assert ends["date"].dt.strftime("%F").tolist() == [row.first_date, row.last_date]
            assert ends["close"].tolist() == pytest.approx([row.first_close, row.last_close], 1e-12)


def test_the_hourly_export_is_refused(reference_data, tmp_path):
    file = reference_data / "vendor" / "yfinance_hourly_NOT_DAILY.csv"
    said = varflow("ingest", file, "--store", tmp_path)
    assert (said.status, "not daily" in said.err) == (2, True)


def test_all_ten_indices(reference_data, tmp_path):
    assert ingested(tmp_path, *(reference_data / "indices").iterdir())["symbol"].nunique() == 10


def test_two_exports_of_a_yield_agree(reference_data, tmp_path):
    def yields(file, *options):
        prices = ingested(tmp_path / file, reference_data / "yields" / file, *options)
        assert set(prices["kind"]) == {"yield"}
        return prices.set_index("date")["close"]["2005-01-03":"2019-03-07"]

    japanese = yields("jgbcm_all.csv", "--column", "5年")
    assert japanese.min() < 0
    pd.testing.assert_series_equal(japanese, yields("jgbcme_all.csv", "--column", "5Y"))
    pd.testing.assert_series_equal(yields("DGS5.csv"), yields("DGS5_observation_date.csv"))
