"""Estimators on a traded desk, each from the day's own pseudo-history."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.books import book_history, book_risk, markets
from tests.markets import forecast_of
from tests.traded import desk_forecasts, desk_of, open_book, trading, world
from varflow.api.market_frames import markets_from_frames
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.analysis.common import HeadlineRows
from varflow.riskmodels.analysis.contributions import (
    at_todays_volatility,
    headline_contributions,
    smoothed_shares,
)
from varflow.riskmodels.analysis.exception_drivers import drivers
from varflow.riskmodels.analysis.var_change import var_change
from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.factor_fhs import FactorFhs
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.horizons.rules import HOLDING_RULES
from varflow.tasks.books import open as opening

CLOSES, RATES = world(560)
LAST = CLOSES.index[-1]
SETTINGS = {"window": 100, "fit_window": 250}
BOOK = open_book(trading(CLOSES, days=3, every=2), CLOSES, RATES)[0]
NEED_RANGES = {"gk_hs", "gk_kernel", "gk_ewma"}


def test_every_estimator_and_rule_that_needs_no_range_has_a_forecast():
    rows = desk_forecasts(BOOK, ESTIMATORS, (1, 3), tuple(HOLDING_RULES), names=["fund"])
    today = rows[(rows["date"] == LAST) & (rows["level"] == 0.99)]
    assert set(today["estimator"]) == set(ESTIMATORS) - NEED_RANGES
    assert set(today["holding_method"]) == {"none", *HOLDING_RULES}
    ratios = today["var"] / np.sqrt(today["horizon"]) / today["var"].iloc[0]
    assert ratios.between(0.4, 2.5).all()


@pytest.mark.parametrize("name", ["normal", "brw", "brw_opt", "hw", "ewma", "gjr", "combined"])
def test_an_estimator_treats_the_pseudo_history_as_it_would_any_series(name):
    desk = desk_of(BOOK)
    rows = desk_forecasts(BOOK, [name], names=["fund"], levels=(0.99,))
    days = [desk.first_day] if name == "brw_opt" else range(desk.first_day, len(desk))
    for day, var in zip(days, rows["var"], strict=False):
        in_logs = not ESTIMATORS[name].revalues()
        alone, (limit,) = desk.as_held(day), desk.loss_limits(np.array([day]))
        seen = replace(alone, returns=limit * np.log1p(alone.returns / limit)) if in_logs else alone
        loss = forecast_of(seen, name, days=[day], levels=(0.99,), **SETTINGS).risk.var[0, 0]
        loss = -limit * np.expm1(-loss / limit) if in_logs else loss
        # Fitted models climb from different starts, and stop within their tolerance.
        tolerance = 2e-3 if name in ("gjr", "combined") else 1e-9
        assert var == pytest.approx(loss * alone.exposure, rel=tolerance)
    assert len(rows) == 3


def rescaled(moves):
    start = pd.DataFrame([(moves[:20] ** 2).mean()])
    sigma = np.sqrt(pd.concat([start, moves**2]).ewm(alpha=0.06, adjust=False).mean().to_numpy())
    return moves / sigma[:-1] * sigma[-1]


def test_factor_fhs_rescales_each_factor_and_then_revalues():
    positions = pd.DataFrame({"date": LAST, "symbol": ["A", "C"], "quantity": [100, -9000]})
    pound = RATES["USD"] / RATES["GBP"]
    moves = rescaled(np.log(CLOSES[["A", "C"]].assign(GBP=pound)).diff()[1:])

    def var(moves, rank):
        pnl = 100 * CLOSES["A"][LAST] * np.expm1(moves["A"])
        pnl -= 90 * CLOSES["C"][LAST] * pound[LAST] * np.expm1(moves["C"] + moves["GBP"])
        return -np.sort(pnl)[rank - 1]

    rows = desk_forecasts(
        open_book(positions, CLOSES, RATES)[0], ["factor_fhs"], (1, 5), levels=(0.99,)
    )
    expected = [var(moves[-250:], 3), var(moves.rolling(5).sum()[-100:], 1)]
    np.testing.assert_allclose(rows["var"], expected, 1e-9)


def test_factor_fhs_also_serves_constant_amounts():
    history = book_history(markets(300, count=2), ("A", 700.0), ("B", -300.0))
    pnl = np.expm1(rescaled(pd.DataFrame(history.positions.log_returns))) @ [0.7, -0.3]
    for horizon, sample in ((1, pnl), (5, pnl.rolling(5).sum())):
        risk = book_risk(
            history, FactorFhs(window=200), [299], horizon, "moving_window", levels=(0.99,)
        )
        assert risk.var[0, 0] == pytest.approx(-np.sort(sample[-200:])[1])


@pytest.mark.parametrize("count", [5, 120])
def test_monte_carlo_keeps_the_variance_of_a_hedged_book_however_many_its_factors(count):
    frames = markets(110, count=count)
    closes = (
        pd.DataFrame(
            {f"S{j}": each.set_index("date")["close"] for j, each in enumerate(frames.values())}
        )
        ** 0.01
    )
    amounts = np.resize([1e6, -1e6], count)
    positions = pd.DataFrame(
        {"date": closes.index[-1], "symbol": closes.columns, "amount": amounts}
    )
    book, _ = open_book(positions, closes, calendar="S0")
    pnl = np.log(closes).diff()[-100:] @ amounts
    (var,) = desk_forecasts(book, ["monte_carlo"], levels=(0.99,))["var"]
    assert var == pytest.approx(stats.norm.ppf(0.99) * pnl.std() - pnl.mean(), rel=0.01)


def test_the_copula_of_a_desk_agrees_with_that_of_the_same_constant_amounts():
    prices = markets(300)
    closes = pd.DataFrame({name: each.set_index("date")["close"] for name, each in prices.items()})
    amounts = {"A": 500.0, "B": -200.0, "C": 300.0}
    positions = pd.DataFrame(
        {"date": closes.index[-1], "symbol": list(amounts), "amount": amounts.values()}
    )
    rows = desk_forecasts(open_book(positions, closes, currencies={})[0], ["copula"])
    daily = replace(ESTIMATORS["copula"], refit=1)
    risk = book_risk(book_history(prices, *amounts.items()), daily, [299], **SETTINGS)
    np.testing.assert_allclose(rows["var"], 1000 * risk.var[0], 0.02)


def test_smoothed_shares_are_near_the_normal_law_s_and_steadier_than_one_day_s():
    random = np.random.default_rng(0)
    covariance = np.array([[4, 1, -1], [1, 1, 0], [-1, 0, 2.0]])
    samples = random.multivariate_normal(np.zeros(3), covariance, (200, 250))
    exact = covariance.sum(axis=1) / covariance.sum()
    one_day = np.array([each[np.argsort(each.sum(axis=1))[2]] for each in samples])
    one_day /= one_day.sum(axis=1, keepdims=True)
    var, es = np.swapaxes([smoothed_shares(each, np.array([0.01])) for each in samples], 0, 1)
    for shares in var, es:
        np.testing.assert_allclose(shares.mean(axis=0)[0], exact, atol=0.02)
    assert (var.std(axis=0) < 0.5 * one_day.std(axis=0)).all()


def test_filtered_parts_are_the_derivatives_of_the_filtered_pnl():
    parts = np.random.default_rng(0).standard_normal((80, 3)) * np.linspace(
        [1, 2, 1], [3, 1, 1], 80
    )

    def filtered(weights):
        return rescaled(pd.DataFrame(parts @ weights))[0].to_numpy()

    slopes = [(filtered(1 + step) - filtered(1 - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(at_todays_volatility(parts), np.transpose(slopes), atol=1e-6)


def analysed(book, estimator, name="fund"):
    rows = desk_forecasts(book, [estimator], names=[name])
    plan = ForecastPlan({estimator: ESTIMATORS[estimator]}, settings=Settings(**SETTINGS))
    return (
        desk_of(book, name),
        plan,
        HeadlineRows(rows.query("level == 0.99"), rows.query("date == @LAST")),
    )


@pytest.mark.parametrize("estimator", ["hs", "combined", "factor_fhs"])
def test_contributions_sum_to_the_headline_and_a_hedge_s_is_negative(estimator):
    positions = pd.DataFrame(
        {
            "date": LAST,
            "desk": ["Long", "Long", "Hedge"],
            "symbol": ["A", "B", "A"],
            "amount": [900, 500, -300],
        }
    )
    desk, plan, record = analysed(open_book(positions, CLOSES, RATES)[0], estimator)
    rows = headline_contributions(desk, plan, record)
    np.testing.assert_allclose(
        rows.groupby("level")[["var", "es"]].sum(), record.tomorrow[["var", "es"]]
    )
    var = rows.query("level == 0.99").set_index("position")["var"]
    assert var["A (Hedge)"] == pytest.approx(-var["A (Long)"] / 3)
    assert var["A (Hedge)"] < 0
    assert set(zip(rows["desk"], rows["currency"], strict=True)) == {
        ("Long", "USD"),
        ("Long", "EUR"),
        ("Hedge", "USD"),
    }


@pytest.mark.parametrize("estimator", ["hs", "hw", "factor_fhs"])
def test_the_market_s_part_of_a_change_is_what_the_untraded_book_would_have_seen(estimator):
    positions = trading(CLOSES, days=3, every=2)
    traded = var_change(*analysed(BOOK, estimator)).iloc[0]
    untraded = var_change(
        *analysed(open_book(positions.query("date < @LAST"), CLOSES, RATES)[0], estimator)
    ).iloc[0]
    assert untraded["trades"] == 0
    assert traded["market"] == pytest.approx(untraded["var"] - untraded["previous_var"])
    assert traded["trades"] == pytest.approx(traded["var"] - untraded["var"])
    assert abs(traded["trades"]) > 1


def test_an_outcome_is_split_by_position_and_by_factor():
    desk = desk_of(BOOK)
    day = len(desk) - 2
    rows = drivers(desk, [day], 1)
    np.testing.assert_allclose(rows.groupby("dimension")["pnl"].sum(), desk.realized(1)[day])
    factor = rows.query("dimension == 'factor'").set_index("name")
    moves = CLOSES.pct_change().iloc[-1]
    symbol = next(each for each in "AD" if each in factor.index)
    units = trading(CLOSES, days=3, every=2).query("symbol == @symbol")["quantity"].iloc[0]
    assert factor.loc[symbol, "move"] == pytest.approx(moves[symbol])
    assert factor.loc[symbol, "pnl"] == pytest.approx(units * CLOSES[symbol].diff().iloc[-1])
    assert factor["pnl"].iloc[:5].is_monotonic_increasing


def mixed_book():
    """A short straddle and a bond, on a curve whose middle tenor adds nothing of its own."""
    random = np.random.default_rng(0)
    short, long = 2 + np.cumsum(random.normal(0, 0.04, (2, len(CLOSES))), axis=1)
    curve = pd.DataFrame({"1Y": short, "3Y": (short + long) / 2, "5Y": long}, CLOSES.index)
    volatility = (20 * (CLOSES["A"] / 100) ** -1.0).rename("VOL")
    data = markets_from_frames(
        CLOSES, {"UST": "USD"}, None, None, volatility, {"UST": curve}, "zero", {}
    )
    option = {
        "desk": "Options",
        "symbol": "A",
        "type": "option",
        "quantity": -1000,
        "volatility": "VOL",
    }
    option |= {"strike": CLOSES["A"][LAST], "expiry": "2018-01-19"}
    bond = {
        "desk": "Rates",
        "symbol": "UST",
        "type": "bond",
        "quantity": 1e5,
        "coupon": 2,
        "maturity": "2021-05-15",
    }
    rows = [
        option | {"right": "call"},
        option | {"right": "put"},
        bond,
        {"desk": "Options", "symbol": "A", "quantity": 100},
    ]
    positions = pd.DataFrame(rows).assign(date=CLOSES.index[-3])
    ledger = PositionReader("fund", "USD", data.symbols()).frame(positions, "positions")
    return opening.open_book(Portfolio(name="fund", path=".", calendar="A"), "USD", ledger, data)[0]


def test_options_and_bonds_are_revalued_in_full_under_every_estimator():
    book = mixed_book()
    desk, days = desk_of(book), np.arange(book.first_day, book.last_day + 1)
    assert (desk.is_proportional, desk_of(book, "fund/Rates").is_proportional) == (False, True)
    for count, horizon, step in ((50, 1, 1), (200, 1, 1), (30, 5, 5)):
        ours = desk.multi_day_windows(days, count, horizon, step) * desk.exposures(days)[:, None]
        plain = [
            (each := book.on(day)).pnl(each.moves(count, horizon, step)).sum(axis=1) for day in days
        ]
        np.testing.assert_allclose(ours, plain, 1e-9, 1e-8)

    estimators = ["hs", "combined", "factor_fhs", "monte_carlo", "copula"]
    rows = desk_forecasts(book, estimators, levels=(0.975,))
    var = rows.query("date == @LAST").pivot(index="series", columns="estimator", values="var")
    assert var.shape == (3, 5)
    assert var.div(var["hs"], axis=0).stack().between(0.5, 2).all()


def test_the_copula_of_many_factors_keeps_their_correlation():
    frames = markets(260, count=56)
    closes = pd.DataFrame(
        {f"S{j}": each.set_index("date")["close"] for j, each in enumerate(frames.values())}
    )
    positions = pd.DataFrame({"date": closes.index[-1], "symbol": closes.columns, "amount": 1.0})
    book, _ = open_book(positions, closes, calendar="S0")
    copula, filtered = desk_forecasts(book, ["copula", "factor_fhs"], levels=(0.95,))["var"]
    assert copula == pytest.approx(filtered, rel=0.25)
