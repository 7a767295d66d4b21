"""Futures, options, exchange rates and reported P&L, as users write them."""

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


def test_reported_pnl_may_name_a_desk_that_opens_after_the_last_day():
    positions = pd.DataFrame({"date": [DATES[-5]], "symbol": "BIG", "quantity": 1})
    pnl = pd.DataFrame({"date": DATES[[-3, -1]], "desk": ["", "Later"], "actual": [-7.0, 9.0]})
    keys = {"calendar": "BIG", "estimators": ["hs"], "horizons": [1]}
    found = varflow.portfolio_risk(positions, levels()["BIG"][:-1], pnl=pnl, **keys)
    assert found.traffic_lights.set_index("target_date")["actual"].dropna().to_dict() == {
        DATES[-3]: -7.0
    }
    with pytest.raises(varflow.InputError, match="unknown desk 'Later'"):
        varflow.portfolio_risk(positions, levels()["BIG"], pnl=pnl, **keys)


def test_a_rate_that_yahoo_names_by_one_currency_is_for_one_dollar():
    rate = pd.Series(150.0, DATES, name="JPY=X")
    found = risk(
        {"symbol": "BIG", "quantity": 3}, currency="USD", currencies={"BIG": "JPY"}, fx=rate
    )
    assert found.positions["value"].tolist() == [pytest.approx(3 * 100 / 150)]
