"""What must hold of bonds, options and forwards whatever the figures."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from tests.riskmodels.instruments import seeded
from varflow.riskmodels.analysis.sensitivities import carry
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.pricers import vector_math

MARKET = seeded.market("2024-02-14")
BOND = {"symbol": ["UST"], "type": "bond", "coupon": 5.0, "maturity": "2024-08-15"}
OPTION = {"symbol": ["SPX"], "type": "option", "right": "call", "strike": 4900.0}
OPTION |= {"expiry": "2024-02-15", "volatility": "VIX"}
FORWARD = {"symbol": ["JPY"], "type": "forward", "currency": "JPY", "strike": 1 / 160}
FORWARD |= {"expiry": "2024-02-15"}


def one(terms, **changes):
    return Positions.of(**{"quantity": 100.0, "currency": "USD", **terms, **changes})


def test_the_vector_functions_equal_the_librarys():
    x = np.linspace(-37, 37, 1501)
    assert_allclose([vector_math.normal_cdf(each) for each in x], special.ndtr(x), rtol=1e-12)
    assert_allclose([vector_math.exp(each) for each in 19 * x], np.exp(19 * x), rtol=1e-12)
    assert np.isnan([vector_math.exp(np.nan), vector_math.normal_cdf(np.nan)]).all()


def test_put_call_parity_holds_in_every_scenario():
    held, moves = seeded.options(200, MARKET), 3 * seeded.moves(500)
    call, put = (
        replace(held, securities=held.securities.with_terms(right=np.full(200, right, object)))
        for right in ("call", "put")
    )
    time = (held.securities.term("expiry") - MARKET.date).astype(float) / 365
    spot, fx = (
        [seeded.SPOT[s] for s in held.securities.symbol],
        [seeded.FX[c] for c in held.securities.currency],
    )

    def forward(levels):
        usd, jpy = (np.interp(time, t[:, 0], levels[c]) for t, c in seeded.FACTORS.grids.values())
        cash = held.securities.term("strike") * np.exp(
            -np.where(held.securities.currency == "USD", usd, jpy) * time
        )
        asset = levels[spot] * np.exp(-held.securities.term("dividend_yield") / 100 * time)
        return held.quantity * 100 * levels[fx] * (asset - cash)

    expected = [forward(seeded.moved(MARKET, m).levels) - forward(MARKET.levels) for m in moves]
    difference = call.pnl(MARKET, moves) - put.pnl(MARKET, moves)
    notional = held.quantity * 100 * MARKET.levels[spot] * MARKET.levels[fx]
    assert np.abs((difference - expected) / notional).max() < 1e-12


def test_no_move_is_no_pnl():
    still = np.zeros((19, len(seeded.FACTORS)))
    today = MARKET.date
    for held in seeded.options(50, MARKET), seeded.bonds(50, today), seeded.forwards(50, today):
        assert not held.pnl(MARKET, still).any()


def test_a_delta_hedged_short_straddle_has_gamma_and_vega_risk():
    terms = {"symbol": ["SPX"] * 3, "currency": "USD", "type": ["option", "option", "stock"]}
    terms |= {"right": ["call", "put", ""], "strike": 5000.0, "expiry": "2024-03-15"}
    terms |= {"volatility": ["VIX", "VIX", ""]}
    delta = Positions.of(**terms, quantity=[-100, -100, 0]).sensitivities(MARKET)["delta"].sum()
    held = Positions.of(**terms, quantity=[-100, -100, -delta / 5000])
    delta, gamma, vega = (held.sensitivities(MARKET)[x].sum() for x in ("delta", "gamma", "vega"))
    assert delta == pytest.approx(0, abs=1e-6) and gamma < 0 and vega < 0

    moves = np.zeros((3, len(seeded.FACTORS)))
    moves[:2, seeded.SPOT["SPX"]], moves[2, seeded.VIX] = np.log([0.99, 1.01]), np.log(19 / 18)
    expected = [gamma * 0.01**2 / 2, gamma * 0.01**2 / 2, vega]
    assert_allclose(held.pnl(MARKET, moves).sum(axis=1), expected, rtol=0.02)


@pytest.mark.parametrize(
    ("held", "paid"),
    [
        (one(BOND), 2.5),
        (one(BOND, maturity="2024-02-15"), 102.5),
        (one(OPTION), 100 * 100.0),
        (one(OPTION, right="put", strike=4000.0), 0.0),
        (one(FORWARD), 100 * (1 / 150 - 1 / 160)),
    ],
)
def test_a_payment_is_no_loss(held, paid):
    earned = carry(held, MARKET, MARKET.date + 1)
    assert earned.paid == pytest.approx(paid)
    assert abs(earned.carry + earned.decay) <= 0.01 * paid + 1e-9


def test_a_bond_on_a_flat_curve_earns_the_rate_and_an_option_decays():
    flat = Market(MARKET.date, MARKET.factors, np.append(MARKET.levels[:5], np.full(14, 0.05)))
    bond = one(BOND, maturity="2034-08-15")
    earned = carry(bond, flat, flat.date + 1)
    assert_allclose(earned.carry, bond.values(flat) * np.expm1(0.05 / 365))
    assert earned.decay == 0
    lost = carry(one(OPTION, expiry="2024-06-21"), flat, flat.date + 3)
    assert lost.decay < 0 and lost.carry == 0 and lost.paid == 0


@pytest.mark.parametrize("terms", [BOND | {"maturity": "2024-02-15"}, OPTION, FORWARD])
@pytest.mark.parametrize("date", ["2024-02-15", "2025-01-06"])
def test_what_has_ended_has_no_value_and_no_risk(terms, date):
    held, market = one(terms), seeded.market(date)
    assert_array_equal([held.values(market), *held.sensitivities(market).values()], 0)
    assert_array_equal(held.pnl(market, seeded.moves(5)), 0)
    assert_array_equal(carry(held, market, market.date + 1), 0)


@pytest.mark.parametrize(
    ("terms", "changes", "word"),
    [
        (OPTION, {"style": "bermudan"}, "bermudan"),
        (OPTION, {"right": ""}, "`right`"),
        (OPTION, {"strike": 0.0}, "`strike`"),
        (OPTION, {"expiry": "NaT"}, "`expiry`"),
        (OPTION, {"volatility": ""}, "`volatility`"),
        (OPTION, {"volatility": "", "fixed_volatility": 0.2}, "not 0.2"),
        (BOND, {"style": "callable"}, "callable"),
        (BOND, {"coupon": np.nan}, "`coupon`"),
        (BOND, {"frequency": 5.0}, "`frequency`"),
        (BOND, {"maturity": "NaT"}, "`maturity`"),
        (FORWARD, {"strike": np.nan}, "`strike`"),
    ],
)
def test_what_cannot_be_valued_is_refused_by_name(terms, changes, word):
    assert one(terms).securities.errors().tolist() == [""]
    (why,) = one(terms, **changes).securities.errors()
    assert word in why


def test_an_unknown_type_is_refused_by_name():
    with pytest.raises(InputError, match="'swaption'"):
        one(OPTION, type="swaption").values(MARKET)


@pytest.mark.parametrize(
    ("terms", "changes", "word"),
    [
        (OPTION, {"volatility": "", "fixed_volatility": 20.0}, "vega"),
        (OPTION, {"strike": 49.0}, "`strike`"),
        (BOND, {"spread": 80.0}, "credit risk"),
        (FORWARD, {"strike": 160.0}, "in USD for one unit"),
        (FORWARD, {"currency": "USD", "strike": 1.0}, "other currency"),
    ],
)
def test_unmeasured_risks_and_likely_slips_get_a_caution(terms, changes, word):
    def cautions(held):
        ((instrument, _, own),) = held.securities.by_type()
        found = instrument.warnings(own, MARKET)
        return [why for why, rows in found.items() if rows.any()]

    assert cautions(one(terms)) == []
    (why,) = cautions(one(terms, **changes))
    assert word in why
