import numpy as np
import pandas as pd
import pytest

from tests import examples
from tests.books import book_history, markets, price_frame
from tests.traded import desk_of, open_book
from varflow.api.market_frames import markets_from_frames
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.loss_limit import ALL_IS_LOST, within
from varflow.riskmodels.core.risk import Risk
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.stressed_var import stressed_risk
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.tasks.books import open as opening

SETTINGS = Settings(window=100, fit_window=250)
ON_CLOSES = ("normal", "hs", "hd", "kernel", "brw", "hw", "ewma", "garch", "gjr", "combined")
SQUEEZE = [0.45, 0.24, -0.12, 0.41, 0.17, 0.66, 0.85, -0.58]


def squeezed():
    """A calm share A, whose last days are like GameStop's in January 2021, and a calm share B."""
    closes = pd.DataFrame({k: v.set_index("date")["close"] for k, v in markets(499, 2).items()})
    closes.iloc[-len(SQUEEZE) :, 0] *= np.exp(np.cumsum(SQUEEZE))
    return closes


def desk_holding(closes, *rows):
    positions = pd.DataFrame(rows, columns=["symbol", "type", "quantity"])
    dated = positions.assign(date=closes.index[-1])
    return desk_of(
        open_book(dated, closes, None, dict.fromkeys(closes, "USD"), closes.columns[0])[0]
    )


def tomorrow(history, estimators=ON_CLOSES, horizons=(1, 10), settings=SETTINGS):
    """VaR and ES in money, by estimator, horizon and rule."""
    plan = ForecastPlan({name: ESTIMATORS[name] for name in estimators}, horizons)
    days = np.array([len(history) - 1])
    return {
        (each.estimator, each.horizon, each.holding_method): figures * history.exposures(days)
        for each in forecast_block(Block(history, days, settings), plan)
        if each.risk and np.isfinite(figures := np.append(each.risk.var, each.risk.es)).all()
    }


class FittedToday(History):
    """As a desk that opened today is: a wild window has several maxima to end on."""

    first_day = property(lambda self: len(self) - 1)


def own_forecasts(closes, *arguments, kind=History, **keys):
    """Those of a share's log returns, as the money that one share would lose."""
    dates = closes.index.to_numpy().astype("datetime64[D]")[1:]
    found = tomorrow(kind("", dates, np.diff(np.log(closes.to_numpy()))), *arguments, **keys)
    return {key: -closes.iloc[-1] * np.expm1(-logs) for key, logs in found.items()}


def test_a_desk_of_one_share_has_that_shares_own_forecast():
    closes = squeezed()
    found = tomorrow(desk_holding(closes, ("A", "stock", 1), ("USD", "cash", 5000)))
    expected = own_forecasts(closes["A"], kind=FittedToday)
    assert len(expected) > 60
    for key, figures in expected.items():
        if key[0] == "hs":
            # Its ES is the mean of a desk's losses in money, and of a share's in logarithms.
            np.testing.assert_allclose(found[key][:2], figures[:2], rtol=1e-3, err_msg=str(key))
        else:
            np.testing.assert_allclose(found[key], figures, rtol=1e-3, err_msg=str(key))


@pytest.mark.parametrize(("symbol", "date"), [("GME", "2021-01-27"), ("AIG", "2008-09-17")])
def test_real_collapses_cost_less_than_the_share(reference_data, symbol, date):
    prices = pd.read_csv(reference_data / "stocks" / f"{symbol}.csv", index_col=0, parse_dates=True)
    closes = prices.loc[:date, ["Adj Close"]].iloc[-1300:].set_axis([symbol], axis=1)
    how = {"estimators": ["combined"], "settings": Settings()}
    found = tomorrow(desk_holding(closes, (symbol, "stock", 1)), **how)
    for key, figures in own_forecasts(closes[symbol], **how).items():
        assert (found[key] <= closes[symbol].iloc[-1]).all()
        np.testing.assert_allclose(found[key], figures, rtol=1e-3, err_msg=str(key))


def test_nothing_exceeds_the_value_and_a_small_short_changes_little():
    closes = squeezed()
    value, how = 1000 * closes["A"].iloc[-1], (("combined", "factor_fhs", "monte_carlo"), (1, 60))
    desk = desk_holding(closes, ("A", "stock", 1000))
    alone = tomorrow(desk, *how)
    hedged = tomorrow(desk_holding(closes, ("A", "stock", 1000), ("B", "stock", -0.1)), *how)
    for key, figures in alone.items():
        assert (figures <= value * (1 + 1e-12)).all()
        np.testing.assert_allclose(hedged[key], figures, rtol=0.01)
    assert stressed_risk(desk, [0.99], [250])["es"].item() < value


def test_constant_amounts_lose_at_most_the_amount_in_a_day():
    closes = squeezed()["A"]
    history = book_history({"A": price_frame(closes.to_numpy())}, ("A", closes.iloc[-1]))
    found = tomorrow(history, ["normal", "hw", "combined"], (1,))
    for key, figures in own_forecasts(closes, ["normal", "hw", "combined"], (1,)).items():
        np.testing.assert_allclose(found[key], figures, rtol=1e-4)


@pytest.mark.parametrize("leverage", [2, 3])
def test_futures_multiply_the_risk_of_their_index(leverage):
    closes = squeezed()
    index = tomorrow(desk_holding(closes, ("B", "stock", 10)), ["hs", "combined"])
    rows = ("B", "stock", 7), ("B", "future", 10 * leverage - 7), ("USD", "cash", 300)
    for key, figures in tomorrow(desk_holding(closes, *rows), ["hs", "combined"]).items():
        np.testing.assert_allclose(figures, leverage * index[key], rtol=1e-4)


def option(quantity, right, strike, expiry="2024-09-20"):
    terms = {"right": right, "strike": strike, "expiry": expiry, "volatility": "VOL"}
    return {"type": "option", "quantity": quantity, **terms}


def dollar_desk(rows):
    """Positions on a share at 100 that is quoted in the book's own currency."""
    frames = {name: examples.frame(name) for name in ("EURO", "VOL", "UST")}
    market = {examples.SOURCES[name][0]: {name: frame} for name, frame in frames.items()}
    positions = pd.DataFrame(rows).assign(symbol="EURO", date=examples.DATES[-1])
    currencies = {"EURO": "USD", "UST": "USD"}
    series = markets_from_frames(None, currencies, None, None, None, {}, "par", market)
    ledger = PositionReader("fund", "USD", series.symbols()).frame(positions, "positions")
    portfolio = Portfolio(name="fund", path=".", calendar="EURO")
    return desk_of(opening.open_book(portfolio, "USD", ledger, series)[0])


SHARE = {"type": "stock", "quantity": 1}
STRATEGIES = {
    # The positions, and the most that they can owe at expiry.
    "bought call": ([option(1, "call", 110)], 0),
    "sold put": ([option(-1, "put", 90)], 90),
    "sold call": ([option(-1, "call", 110)], 100 * 100 - 110),
    "debit spread": ([option(1, "call", 100), option(-1, "call", 105)], 0),
    "credit spread": ([option(-1, "put", 100), option(1, "put", 95)], 5),
    "sold butterfly": ([option(q, "call", k) for q, k in [(-1, 90), (2, 100), (-1, 110)]], 10),
    "covered call": ([SHARE, option(-1, "call", 105), option(1, "put", 80, "2024-12-20")], 0),
    "two expiries": ([option(1, "put", 95), option(-1, "put", 95, "2024-12-20")], 95),
}


@pytest.mark.parametrize("name", STRATEGIES)
def test_options_can_lose_their_value_and_what_they_could_owe(name):
    rows, owed = STRATEGIES[name]
    desk = dollar_desk(rows)
    today = np.array([len(desk) - 1])
    positions, market, _ = desk.snapshot(today[0])
    expected = positions.values(market).sum() + owed
    assert desk.loss_limits(today) * desk.exposures(today) == pytest.approx(expected)
    for figures in tomorrow(desk, ["normal", "hw", "factor_fhs"], (1, 60)).values():
        assert (figures <= expected * (1 + 1e-9)).all()


def test_a_figure_that_is_held_at_the_limit_says_so():
    risk = within(Risk(np.array([[0.5], [0.9]]), np.array([[0.8], [1.2]])), np.ones((2, 1)))
    assert risk.es.tolist() == [[0.8], [1.0]]
    assert risk.fallbacks[ALL_IS_LOST].tolist() == [False, True]
