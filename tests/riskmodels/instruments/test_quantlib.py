"""Values, sensitivities and scenario P&L against QuantLib's, over seeded instruments."""

import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

from tests.riskmodels.instruments import oracle, seeded

DATES = ["2024-02-29", "2021-08-31", "2019-11-15"]


def curves(market, shift=0.0):
    return {
        name: oracle.curve(
            market.date, tenors[:, 0].tolist(), (market.levels[columns] + shift).tolist()
        )
        for (_, name), (tenors, columns) in market.factors.grids.items()
    }


def sizes(held, market):
    return (
        held.quantity
        * held.securities.term("multiplier")
        * market.levels[[seeded.FX[c] for c in held.securities.currency]]
    )


def their_bonds(held, market, shift=0.0):
    handles = curves(market, shift)
    terms = zip(
        held.securities.symbol,
        held.securities.term("maturity"),
        held.securities.term("coupon"),
        held.securities.term("frequency"),
        held.securities.term("spread"),
        strict=True,
    )
    return [
        oracle.on_curve(oracle.bond(market.date, *bond), handles[symbol], spread / 1e4)
        for symbol, *bond, spread in terms
    ]


def bond_values(held, market, shift=0.0):
    return sizes(held, market) * [each.NPV() / 100 for each in their_bonds(held, market, shift)]


def their_options(held, market):
    handles, quoted = curves(market), market.levels[seeded.VIX]
    return [
        oracle.option(
            market.date,
            held.securities.term("right")[i],
            held.securities.term("strike")[i],
            held.securities.term("expiry")[i],
            ql.SimpleQuote(market.levels[seeded.SPOT[held.securities.symbol[i]]]),
            ql.SimpleQuote(
                quoted
                if held.securities.term("volatility")[i]
                else held.securities.term("fixed_volatility")[i] / 100
            ),
            held.securities.term("dividend_yield")[i] / 100,
            handles[seeded.CURVES[held.securities.currency[i]]],
        )
        for i in range(len(held))
    ]


def option_values(held, market):
    return sizes(held, market) * [each.NPV() for each in their_options(held, market)]


def forward_legs(held, market, shift=0.0):
    handles = curves(market, shift)
    yen, dollar = (
        [handles[c].discount(oracle.day(d)) for d in held.securities.term("expiry")]
        for c in ("JGB", "UST")
    )
    return sizes(held, market) * yen, held.quantity * held.securities.term("strike") * dollar


def forward_values(held, market, shift=0.0):
    return np.subtract(*forward_legs(held, market, shift))


@pytest.mark.parametrize("date", DATES)
def test_bonds(date):
    market = seeded.market(date)
    held = seeded.bonds(60, market.date)
    assert_allclose(held.values(market), bond_values(held, market), rtol=1e-10)
    clean = [each.cleanPrice() for each in their_bonds(held, market)]
    assert_allclose(held.securities.quotes(market), clean, rtol=1e-10)
    dv01 = -oracle.slope(lambda shift: bond_values(held, market, shift)) / 1e4
    assert_allclose(held.sensitivities(market)["dv01"], dv01, rtol=1e-8)


@pytest.mark.parametrize("date", DATES)
def test_options(date):
    market = seeded.market(date)
    held = seeded.options(300, market)
    theirs, size = their_options(held, market), sizes(held, market)
    spot, ours = (
        market.levels[[seeded.SPOT[s] for s in held.securities.symbol]],
        held.sensitivities(market),
    )
    assert_allclose(held.values(market), size * [each.NPV() for each in theirs], rtol=1e-8)
    assert_allclose(ours["delta"], size * spot * [each.delta() for each in theirs], rtol=1e-8)
    assert_allclose(ours["gamma"], size * spot**2 * [each.gamma() for each in theirs], rtol=1e-8)
    assert_allclose(ours["vega"], size / 100 * [each.vega() for each in theirs], rtol=1e-8)
    assert_allclose(ours["dv01"], -size / 1e4 * [each.rho() for each in theirs], rtol=1e-8)


@pytest.mark.parametrize("date", DATES)
def test_forwards(date):
    market = seeded.market(date)
    held = seeded.forwards(100, market.date)
    ours = held.sensitivities(market)
    assert_allclose(held.values(market), forward_values(held, market), rtol=1e-9)
    assert_allclose(ours["delta"], forward_legs(held, market)[0], rtol=1e-10)
    dv01 = -oracle.slope(lambda shift: forward_values(held, market, shift), 1e-3) / 1e4
    assert_allclose(ours["dv01"], dv01, rtol=1e-8)


@pytest.mark.parametrize("kind", ["bond", "option", "forward"])
def test_a_scenario_is_a_full_revaluation(kind):
    market, moves = seeded.market(), seeded.moves(11)
    held, theirs = {
        "bond": (seeded.bonds(25, market.date), bond_values),
        "option": (seeded.options(80, market), option_values),
        "forward": (seeded.forwards(40, market.date), forward_values),
    }[kind]
    today = theirs(held, market)
    expected = [theirs(held, seeded.moved(market, move)) - today for move in moves]
    assert_allclose(held.pnl(market, moves), expected, rtol=1e-8)
