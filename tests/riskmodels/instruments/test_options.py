"""Options as they are traded: early exercise, implied volatility, and what moves it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from tests import examples
from varflow.api.market_frames import markets_from_frames, with_betas
from varflow.data.config.portfolios import Portfolio
from varflow.data.config.sources import Source
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.analysis.sensitivities import instrument_notices
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.books.notices import book_notices
from varflow.riskmodels.pricers import options
from varflow.riskmodels.pricers.black_scholes import Inputs, Scenarios
from varflow.riskmodels.scenarios.shocks import Shocks
from varflow.riskmodels.stress.tables import stress_tables
from varflow.tasks.books.open import open_book

DATES = examples.DATES  # they end on a Friday
SHARE = examples.frame("EURO")["close"]
VIX = examples.frame("VOL")["close"]
PUT = {"type": "option", "symbol": "S", "right": "put", "strike": 100, "expiry": "2024-07-26"}
PUT |= {"quantity": 1, "multiplier": 1, "date": DATES[-1]}


def black(sign, forward, strike, time, volatility, rate=0.0):
    deviation = volatility * np.sqrt(time)
    d1 = np.log(forward / strike) / deviation + deviation / 2
    legs = forward * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - deviation))
    return sign * np.exp(-rate * time) * legs


def book_of(*rows, volatilities=None, beta=None, rate=None, **keys):
    """A book of changes to PUT. It has no curve unless there is a flat zero `rate`."""
    volatilities = volatilities or {"VIX": VIX}
    market = {"price": {"S": SHARE}, "volatility": volatilities}
    curves = {} if rate is None else {"UST": pd.DataFrame({"1Y": rate, "5Y": rate}, DATES)}
    series = markets_from_frames(None, {"S": "USD"}, None, None, None, curves, "zero", market)
    series = with_betas(series, {} if beta is None else {"VIX": beta})
    frame = pd.DataFrame([PUT | row for row in rows])
    ledger = PositionReader("fund", "USD", series.symbols()).frame(frame, "positions")
    portfolio = Portfolio(name="fund", path=".", calendar="S", **keys)
    return open_book(portfolio, "USD", ledger, series)[0]


def said(book):
    notices = [*book_notices(book, 1), *instrument_notices(book.on(book.last_day))]
    return " ".join(f"{each.code}: {each.text}" for each in notices)


def implied(book):
    return book.on(book.last_day).positions.securities.term("implied_volatility") / 100


def seeded_inputs(count, seed):
    random = np.random.default_rng(seed)
    time = random.integers(3, 900, count) / 365
    volatility = random.uniform(0.08, 0.9, count)
    return Inputs(
        random.choice([-1.0, 1.0], count),
        np.full(count, 100.0),
        100 * np.exp(volatility * np.sqrt(time) * random.normal(size=count)),
        time,
        random.uniform(-0.015, 0.08, count),
        random.uniform(0, 0.06, count) * (random.random(count) < 0.7),
        volatility,
    )


def by_quantlib(inputs, engine=None):
    ql = pytest.importorskip("QuantLib")
    today = ql.Settings.instance().evaluationDate
    count = ql.Actual365Fixed()
    values = []
    for sign, spot, strike, time, rate, dividends, volatility in zip(*inputs, strict=True):
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(spot)),
            *(
                ql.YieldTermStructureHandle(ql.FlatForward(today, x, count))
                for x in (dividends, rate)
            ),
            ql.BlackVolTermStructureHandle(
                ql.BlackConstantVol(today, ql.NullCalendar(), volatility, count)
            ),
        )
        exercise = ql.AmericanExercise(today, today + round(time * 365))
        option = ql.VanillaOption(ql.PlainVanillaPayoff(int(sign), strike), exercise)
        accurate = ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.accurateScheme())
        option.setPricingEngine(engine(ql, process) if engine else accurate)
        values.append(option.NPV())
    return np.array(values)


@pytest.mark.parametrize("on_futures", [False, True])
def test_american_values_are_quantlibs_today_and_in_scenarios(on_futures):
    inputs = seeded_inputs(60, 1)
    inputs = inputs._replace(dividend_yield=inputs.rate) if on_futures else inputs
    every = np.ones(60, dtype=bool)
    moves = np.random.default_rng(2).normal(size=(5, 8)) * [[0], [0.08], [0.02], [0.3], [0.004]]
    rows = np.repeat([[1], [2], [3], [0], [4], [0], [4], [0]], 60, axis=1)
    weights = np.repeat([[1.0], [1], [1], [0], [1], [0], [on_futures], [0]], 60, axis=1)
    later = inputs.time - 2 / 365
    today = options.values(inputs, every)
    pnl = options.pnl(inputs, every, np.ones(60), Scenarios(moves, rows, weights, later))
    assert (np.abs(today - by_quantlib(inputs)) < 1e-4 * inputs.strike).all()
    for (_, spot, fx, volatility, rate), ours in zip(moves.T, pnl.T, strict=True):
        moved = inputs._replace(
            spot=inputs.spot * np.exp(spot),
            volatility=inputs.volatility * np.exp(volatility),
            rate=inputs.rate + rate,
            dividend_yield=inputs.dividend_yield + rate * on_futures,
            time=later,
        )
        assert (np.abs(today + ours - by_quantlib(moved) * np.exp(fx)) < 1e-4 * inputs.strike).all()
    alone = options.pnl(
        inputs, every, np.ones(60), Scenarios(moves[:, 3:4].copy(), rows, weights, later)
    )
    assert_allclose(alone[:, 0], pnl[:, 3], rtol=1e-10)


def test_two_negative_rates_give_two_boundaries():
    inputs = Inputs(
        *np.array([[-1, spot, 100, 2, -0.004, -0.03, 0.08] for spot in (75, 90, 100)]).T.copy()
    )
    expected = by_quantlib(
        inputs, lambda ql, process: ql.BinomialVanillaEngine(process, "lr", 2001)
    )
    american = options.values(inputs, np.ones(3, dtype=bool))
    assert_allclose(american, expected, atol=1e-2)
    assert (american - options.values(inputs, np.zeros(3, dtype=bool)) > 0.2).all()


def test_american_greeks_are_european_where_exercise_never_pays():
    inputs = seeded_inputs(40, 3)
    inputs = inputs._replace(sign=np.ones(40), dividend_yield=np.zeros(40), rate=inputs.rate + 0.02)
    american, european = (options.greeks(inputs, np.full(40, x), False) for x in (True, False))
    assert_allclose(american, european, rtol=2e-3)


def test_the_implied_volatility_gives_the_premium_back():
    inputs = seeded_inputs(400, 4)
    is_american = np.arange(400) % 2 == 0
    premiums = options.values(inputs, is_american)
    found = options.implied_volatilities(inputs, is_american, premiums)
    again = options.values(inputs._replace(volatility=found), is_american)
    assert_allclose(again, premiums, atol=1e-5)
    has_vega = options.greeks(inputs, is_american, False).vega > 1
    assert_allclose(found[has_vega], inputs.volatility[has_vega], rtol=1e-7)


@pytest.mark.parametrize("stated", [{"price": 2.5}, {"market_value": -750}])
def test_an_option_is_worth_what_its_file_says(stated):
    book = book_of({"quantity": -3, "multiplier": 100, **stated}, volatility="VIX")
    today = book.on(book.last_day)
    assert today.positions.values(today.market) == pytest.approx(-750, rel=1e-10)
    assert black(-1, 100, 100, 28 / 365, implied(book)) == pytest.approx(2.5)
    assert "no curve discounts USD" in said(book)
    assert "price_not_matched" not in said(book)


@pytest.mark.parametrize(("strike", "price", "value"), [(120, 19.7, 20), (70, 0, 0)])
def test_a_price_that_no_volatility_gives_takes_the_nearest(strike, price, value):
    book = book_of({"strike": strike, "price": price, "style": "american"}, rate=5)
    today = book.on(book.last_day)
    assert today.positions.values(today.market) == pytest.approx(value, abs=1e-4)
    assert "price_not_matched" in said(book)
    assert not book.holdings.doubted.any()


def test_between_files_the_volatility_takes_its_beta_of_the_index():
    then = black(-1, SHARE.iloc[-6], 100, 35 / 365, 0.3)
    book = book_of({"date": DATES[-6], "price": then}, volatility="VIX", beta=0.7)
    assert implied(book) == pytest.approx(0.3 * (VIX.iloc[-1] / VIX.iloc[-6]) ** 0.7)


@pytest.mark.parametrize(
    ("days", "expected"),
    [(5, 0.4), (60, np.interp(60, [9, 91.25], [0.4, 0.1])), (365, 0.1 * np.sqrt(0.25))],
)
def test_a_term_structure_moves_an_option_by_half_of_its_tenors_move(days, expected):
    jump = (DATES[-1] == DATES) * 1.0
    tenors = {"VIX 9D": 20 * np.exp(0.4 * jump), "VIX 3M": 20 * np.exp(0.1 * jump)}
    tenors = {name: pd.Series(levels, DATES) for name, levels in tenors.items()}
    tenors["VIX 9D"] = tenors["VIX 9D"].iloc[100:]
    price = black(-1, SHARE.iloc[-2], 100, days / 365, 0.3)
    row = {"date": DATES[-2], "price": price, "expiry": DATES[-2] + pd.Timedelta(days=days)}
    book = book_of(row, volatilities=tenors, volatility="VIX")
    outcome = black(-1, 100, 100, days / 365, 0.3 * np.exp(expected / 2)) - price
    (desk,) = desks(book)
    assert desk.realized(1)[-2] == pytest.approx(outcome)
    assert desk.position_pnl(book.last_day - 1, np.array([book.last_day])) == pytest.approx(outcome)


def test_a_tenor_names_its_series():
    source = Source(path=".", kind="volatility", symbol="VIX", tenor="9d")
    assert source.symbol == Source(**source.model_dump(exclude_unset=True)).symbol == "VIX 9D"
    for keys in ({"tenor": "soon", "symbol": "VIX"}, {"tenor": "1M"}):
        with pytest.raises(ValueError, match="tenor"):
            Source(path=".", kind="volatility", **keys)


def test_a_shock_to_a_volatility_is_taken_in_full():
    price = black(-1, 100, 100, 28 / 365, 0.3)
    book = book_of({"price": price}, volatility="VIX", time_passes=True)
    tables, _ = stress_tables(book.on(book.last_day), [Shocks("doubled", {"VIX": 1.0})])
    pnl = tables["scenarios"].set_index("scenario")["pnl"]
    assert pnl["doubled"] == pytest.approx(black(-1, 100, 100, 28 / 365, 0.6) - price)


def test_with_no_source_the_volatility_follows_the_measured_one():
    price = black(-1, SHARE.iloc[-6], 100, 35 / 365, 0.3)
    book = book_of({"date": DATES[-6], "price": price})
    measured = (np.log(SHARE).diff() ** 2).ewm(alpha=0.03).mean() ** 0.5
    growth = (measured.iloc[-1] / measured.iloc[-6]) ** (np.sqrt(365 / 12 / 35) / 2)
    assert implied(book) == pytest.approx(0.3 * growth, rel=1e-5)
    assert "own measured" in said(book)


def test_a_listed_option_is_american_unless_it_is_on_an_index():
    names = ["S 240726P00100000", "SPXW240726P00100000"]
    book = book_of(*({"symbol": name, "underlying": "S", "price": 3} for name in names), rate=5)
    today = book.on(book.last_day)
    styles = today.positions.securities.term("style")
    assert [style == "american" for style in styles] == [True, False]
    assert implied(book)[0] < implied(book)[1]


def test_an_option_on_a_future_that_is_held_is_blacks():
    future = {"type": "future", "right": None, "strike": None, "expiry": None}
    book = book_of({"right": "call", "volatility": 20, "expiry": "2025-06-28"}, future, rate=5)
    today = book.on(book.last_day)
    values = dict(
        zip(today.positions.securities.type, today.positions.values(today.market), strict=True)
    )
    assert values["future_option"] == pytest.approx(black(1, 100, 100, 1, 0.2, 0.05))


def test_a_currency_call_less_its_put_is_a_forward():
    terms = {"symbol": "EUR", "strike": 1.13, "expiry": "2025-03-19", "date": DATES[-1]}
    rows = [
        {"type": "option", "right": "call", "quantity": 1e6, "volatility": "VOL"},
        {"type": "option", "right": "put", "quantity": -1e6, "volatility": "VOL"},
        {"type": "forward", "quantity": -1e6},
    ]
    book = examples.book_of(pd.DataFrame([terms | row for row in rows]))
    today = book.on(book.last_day)
    assert abs(today.positions.values(today.market).sum()) < 1e-6
    pnl = today.pnl(today.moves())
    assert np.abs(pnl.sum(axis=1)).max() < 1e-6 < 1e3 < np.abs(pnl).max()
    assert "multiplier" not in said(book)


def test_a_contract_with_no_multiplier_is_named():
    assert "no_multiplier" in said(book_of({"multiplier": None, "volatility": 20}))
    assert "no_multiplier" not in said(book_of({"volatility": 20}))


def test_an_expiry_in_the_money_is_a_warning():
    row = {
        "date": DATES[-5],
        "expiry": DATES[-1],
        "volatility": 25,
        "quantity": -10,
        "multiplier": 100,
    }
    text = said(book_of(row | {"strike": 120}))
    assert "expired on 2024-06-28, 20,000 in the money" in text
    assert "a position of 100,000" in text
    assert "in the money" not in said(book_of(row | {"strike": 80}))


@pytest.mark.parametrize("style", ["european", "american"])
def test_an_option_that_expires_on_the_next_trading_day_ends_at_its_payoff(style):
    book = book_of({"expiry": "2024-07-01", "price": 1.0, "style": style}, rate=5, time_passes=True)
    ends = np.arange(200, book.last_day + 1)
    payoffs = np.maximum(100 - 100 * np.exp(np.log(SHARE).diff().to_numpy()[ends + 1]), 0)
    (desk,) = desks(book)
    assert_allclose(desk.position_pnl(book.last_day, ends)[:, 0], payoffs - 1, atol=1e-8)


def test_an_option_that_expires_within_the_horizon_bears_no_later_move():
    row = {"date": DATES[-11], "expiry": DATES[-8], "strike": 115, "price": 22.0}
    (desk,) = desks(book_of(row, time_passes=True))
    assert desk.realized(10)[-11] == pytest.approx(115 - SHARE.iloc[-8] - 22)
    assert desk.position_pnl(len(desk) - 11, np.array([len(desk) - 1]), 10) == pytest.approx(
        desk.realized(10)[-11]
    )


@pytest.mark.parametrize("maturity", ["2031-07-03", "2024-07-03"])
def test_a_bond_ages_through_its_coupon_and_its_redemption(maturity):
    book = examples.book_of(
        examples.rows(["bond"]).assign(maturity=maturity, price=None, spread_curve=None),
        time_passes=True,
    )
    today = book.on(book.last_day)
    moves = np.zeros((2, len(today.market.factors)))
    moves[1, [each.name == "EUR" for each in today.market.factors.all]] = np.log(1.1)
    still, dearer = today.positions.pnl(today.market, moves, 10, lambda _, x: moves[:, x])[:, 0]
    value = today.positions.values(today.market)[0]
    days = 14 if maturity > "2025" else 5
    assert 0.02 < still / value * 365 / days < 0.04  # about the curve's rate
    assert dearer == pytest.approx(1.1 * (value + still) - value, rel=1e-3)


def test_time_and_beta_change_the_checksum_and_not_the_key():
    row = {"price": 2.5}
    books = [
        book_of(row, volatility="VIX", **x) for x in ({}, {"beta": 0.8}, {"time_passes": True})
    ]
    assert len({book.checksums[-1, 0] for book in books}) == 3
    assert len({book.written[-1, 0] for book in [*books, book_of(row)]}) == 1


def test_a_call_less_a_put_on_a_contract_moves_as_the_discounted_future():
    terms = {"symbol": "OILU2024", "date": DATES[-1], "multiplier": 1000}
    option = terms | {"type": "option", "strike": 80, "expiry": "2024-08-15", "price": 3.0}
    rows = [option | {"right": "call", "quantity": 1}, option | {"right": "put", "quantity": -1}]
    book = examples.book_of(pd.DataFrame([*rows, terms | {"type": "future", "quantity": -1}]))
    today = book.on(book.last_day)
    assert list(today.positions.securities.type).count("contract_option") == 2
    pnl = today.pnl(today.moves())
    assert np.abs(pnl.sum(axis=1)).max() < 0.01 * np.abs(pnl).max()
    assert "own measured" in said(book)
