"""Values, sensitivities and scenario P&L against QuantLib's, over seeded instruments."""

import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

from tests.riskmodels.instruments import oracle, seeded
from varflow.riskmodels.instruments.registry import INSTRUMENTS
from varflow.riskmodels.instruments.valuation import revalue, sensitivities, values

DATES = ["2024-02-29", "2021-08-31", "2019-11-15"]


def curves(market, shift=0.0):
    return {
        name: oracle.curve(market.date, tenors.tolist(), (market.levels[columns] + shift).tolist())
        for name, (tenors, columns) in market.factors.curves.items()
    }


def sizes(held, market):
    return held.quantity * held.multiplier * market.levels[[seeded.FX[c] for c in held.currency]]


def their_bonds(held, market, shift=0.0):
    handles = curves(market, shift)
    terms = zip(held.symbol, held.maturity, held.coupon, held.frequency, held.spread, strict=True)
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
            held.right[i],
            held.strike[i],
            held.expiry[i],
            ql.SimpleQuote(market.levels[seeded.SPOT[held.symbol[i]]]),
            ql.SimpleQuote(quoted if held.volatility[i] else held.fixed_volatility[i] / 100),
            held.dividend_yield[i] / 100,
            handles[seeded.CURVES[held.currency[i]]],
        )
        for i in range(len(held))
    ]


def option_values(held, market):
    return sizes(held, market) * [each.NPV() for each in their_options(held, market)]


def forward_legs(held, market, shift=0.0):
    handles = curves(market, shift)
    yen, dollar = (
        [handles[c].discount(oracle.day(d)) for d in held.expiry] for c in ("JGB", "UST")
    )
    return sizes(held, market) * yen, held.quantity * held.strike * dollar


def forward_values(held, market, shift=0.0):
    return np.subtract(*forward_legs(held, market, shift))


@pytest.mark.parametrize("date", DATES)
def test_bonds(date):
    market = seeded.market(date)
    held = seeded.bonds(60, market.date)
    assert_allclose(values(held, market), bond_values(held, market), rtol=1e-10)
    clean = [each.cleanPrice() for each in their_bonds(held, market)]
    assert_allclose(INSTRUMENTS["bond"].quote(held, market), clean, rtol=1e-10)
    dv01 = -oracle.slope(lambda shift: bond_values(held, market, shift)) / 1e4
    assert_allclose(sensitivities(held, market).dv01, dv01, rtol=1e-8)


@pytest.mark.parametrize("date", DATES)
def test_options(date):
    market = seeded.market(date)
    held = seeded.options(300, market)
    theirs, size = their_options(held, market), sizes(held, market)
    spot, ours = market.levels[[seeded.SPOT[s] for s in held.symbol]], sensitivities(held, market)
    assert_allclose(values(held, market), size * [each.NPV() for each in theirs], rtol=1e-8)
    assert_allclose(ours.delta, size * spot * [each.delta() for each in theirs], rtol=1e-8)
    assert_allclose(ours.gamma, size * spot**2 * [each.gamma() for each in theirs], rtol=1e-8)
    assert_allclose(ours.vega, size / 100 * [each.vega() for each in theirs], rtol=1e-8)
    assert_allclose(ours.dv01, -size / 1e4 * [each.rho() for each in theirs], rtol=1e-8)


@pytest.mark.parametrize("date", DATES)
def test_forwards(date):
    market = seeded.market(date)
    held = seeded.forwards(100, market.date)
    ours = sensitivities(held, market)
    assert_allclose(values(held, market), forward_values(held, market), rtol=1e-9)
    assert_allclose(ours.delta, forward_legs(held, market)[0], rtol=1e-10)
    dv01 = -oracle.slope(lambda shift: forward_values(held, market, shift), 1e-3) / 1e4
    assert_allclose(ours.dv01, dv01, rtol=1e-8)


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
    assert_allclose(revalue(held, market, moves), expected, rtol=1e-8)
