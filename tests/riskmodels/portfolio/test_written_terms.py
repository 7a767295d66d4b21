"""What is said of futures and options, in the terms of the position file."""

import pandas as pd
import pytest

import varflow
from tests.mixed_books import DATES, TENORS, levels

CURVE = 100 * levels()[list(TENORS)].set_axis(["1Y", "10Y"], axis=1)
FUTURE = {"symbol": "BIG", "type": "future", "quantity": 2, "market_value": 0}


def risk(row, **keys):
    positions = pd.DataFrame([row]).assign(date=DATES[-1])
    return varflow.portfolio_risk(
        positions, levels()["BIG"], calendar="BIG", estimators=["hs"], horizons=[1], **keys
    )


def test_a_futures_notional_shows_that_its_multiplier_is_missing():
    row = FUTURE | {"notional_value": 2 * 50 * 100}
    assert set(risk(row | {"multiplier": 50}).tomorrow["status"]) == {"ok"}
    with pytest.warns(UserWarning, match="10,000, and ours on .* is 200"):
        assert set(risk(row).tomorrow["status"]) == {"fallback"}


def test_a_future_that_is_held_past_its_expiry_is_named():
    with pytest.warns(UserWarning, match="past its `expiry`"):
        risk(FUTURE | {"expiry": DATES[-2]})


def test_an_option_in_pence_is_named_by_its_strike_in_pence():
    put = {"symbol": "BIG", "quantity": 1, "right": "put", "strike": 95, "expiry": "2010-12-17"}
    found = risk(
        put | {"volatility": "VOL"},
        currencies={"BIG": "GBp", "GILT": "GBP"},
        curves={"GILT": CURVE},
        rates="zero",
        volatilities=100 * levels()["VOL"],
    )
    assert found.positions["position"].tolist() == ["BIG put 95 2010-12-17"]
