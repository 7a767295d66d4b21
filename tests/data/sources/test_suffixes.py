"""A symbol with a foreign suffix, whose currency nothing states."""

import pandas as pd
import pytest

import varflow
from tests.markets import synthetic_prices
from varflow.data.market.exchanges import listing_currency

CLOSES = synthetic_prices(300).set_index("date")["close"]
CLOSES /= CLOSES.iloc[-1]
PRICES = pd.DataFrame({"ACME": 50 * CLOSES, "DOVE.L": 2500 * CLOSES, "1234.T": 3000 * CLOSES})
RATES = pd.DataFrame({"GBPUSD": 1.25 * CLOSES, "USDJPY": 150 * CLOSES})


def positions_of(symbol, **keys):
    held = pd.DataFrame({"symbol": ["ACME", symbol], "quantity": 1000})
    result = varflow.portfolio_risk(
        held, PRICES, fx=RATES, currency="USD", estimators=["hs"], horizons=[1], **keys
    )
    return result.positions.set_index("symbol").loc[symbol]


def test_a_suffix_gives_its_exchanges_currency():
    symbols = ["ASML.AS", "SAP.DE", "0700.HK", "600519.SS", "NPN.JO", "IBM.N", "BRK.B", "L", "AAPL"]
    expected = ["EUR", "EUR", "HKD", "CNY", "ZAc", "USD", "", "", ""]
    assert [listing_currency(each) for each in symbols] == expected
    assert positions_of("1234.T")["value"] == pytest.approx(1000 * 3000 / 150)


def test_what_may_be_pence_is_unpriced_until_it_is_stated():
    with pytest.raises(varflow.InputError, match=r"row 2: nothing says .* DOVE.L are in GBp"):
        positions_of("DOVE.L")
    assert positions_of("DOVE.L", currencies={"DOVE.L": "GBp"})["value"] == pytest.approx(31_250)
