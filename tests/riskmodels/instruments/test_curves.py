"""Bootstrapping: par bonds reprice, and tenors that start or stop move nothing."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.riskmodels.instruments import oracle
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.bootstrap import bootstrap
from varflow.riskmodels.factors.curve_history import curve_history
from varflow.riskmodels.factors.market import Factors, Market
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.pricers.schedules import add_months

MONTHS = np.array([1.0, 6, 12, 15, 24, 60, 120, 240, 360])
PAR = np.array([1.0, 1.2, 1.5, 1.7, 2, 3, 4, 4.6, 4.3]) / 100
DAYS = np.datetime64("2024-02-26") + np.arange(6)


@pytest.mark.parametrize("shift", [0.0, -0.02, 0.1])
@pytest.mark.parametrize("today", np.array(["2024-02-29", "2023-08-31", "2010-06-15"], "M8[D]"))
def test_quantlib_prices_the_par_bonds_at_100(today, shift):
    (zeros,) = bootstrap(np.array([today]), MONTHS, PAR[None] + shift)
    handle = oracle.curve(today, (MONTHS / 12).tolist(), zeros.tolist())
    for months, par in zip(MONTHS[2:], PAR[2:] + shift, strict=True):
        bond = oracle.bond(today, add_months(today, int(months)), 100 * par, 2, month_ends=False)
        assert oracle.on_curve(bond, handle).cleanPrice() == pytest.approx(100, abs=1e-10)
    bills = np.exp(zeros * MONTHS / 12)[:2]
    assert_allclose(bills, 1 + ((PAR + shift) * MONTHS / 12)[:2], rtol=1e-14)


def test_par_bonds_reprice_on_every_day_of_the_treasury_file(reference_data):
    file = pd.read_csv(reference_data / "market" / "yield-curve-rates-1990-2024.csv", index_col=0)
    file = file.set_axis(pd.to_datetime(file.index, format="%m/%d/%y")).dropna(how="all")[::-1]
    months = np.array([int(name[:-3]) * (12 if "Yr" in name else 1) for name in file])
    history = curve_history(
        file.index.to_numpy("M8[D]"), months * 1.0, file.to_numpy() / 100, "par"
    )
    assert len(history.dates) == len(file) == 8756
    factors = Factors("USD", [Factor("rate", "UST", (tenor,)) for tenor in history.tenors])
    worst = 0.0
    for today, zeros, par in zip(history.dates, history.zeros, file.to_numpy(), strict=True):
        # A held bond that matures at a month's end has its coupons moved, and the curve's has not.
        in_month = (add_months(today, months) + 1).astype("M8[M]") == today.astype("M8[M]") + months
        quoted = ~np.isnan(par) & (months >= 12) & in_month
        bonds = Positions.of(
            symbol=["UST"] * quoted.sum(),
            type="bond",
            currency="USD",
            quantity=100.0,
            coupon=par[quoted],
            maturity=add_months(today, months[quoted]),
        )
        prices = bonds.securities.quotes(Market(today, factors, np.append(1, zeros)))
        worst = np.maximum(worst, np.abs(prices - 100).max(initial=0))
    assert worst < 1e-10


@pytest.mark.parametrize("rates", ["par", "zero"])
def test_a_tenor_that_stops_and_starts_is_no_move(rates):
    quotes = np.tile(PAR, (6, 1))
    quotes[2:4, -1] = quotes[:1, 0] = quotes[4, 5] = np.nan
    history = curve_history(DAYS - 200, MONTHS, quotes, rates)
    assert np.abs(np.diff(history.zeros, axis=0)).max() > 0.002
    assert np.abs(history.changes).max() < 1e-5


def test_a_missing_tenor_is_read_off_the_curve_and_moves_with_it():
    quotes = np.array([[np.nan, 0.01, np.nan, 0.04, np.nan], [0.0, 0.02, 0.05, 0.08, np.nan]])
    history = curve_history(DAYS[:2], np.array([6.0, 12, 24, 48, 60]), quotes, "zero")
    assert_allclose(history.zeros, [[0.01, 0.01, 0.02, 0.04, 0.04], [0, 0.02, 0.05, 0.08, 0.08]])
    assert_allclose(history.changes[1], [0.01, 0.01, 0.02, 0.04, 0.04])


def test_no_day_depends_on_a_later_day_or_on_a_later_tenor():
    quotes = PAR + np.random.default_rng(0).normal(0, 5e-4, (6, 9))
    quotes[:4, 3] = np.nan
    whole, kept = curve_history(DAYS, MONTHS, quotes, "par"), np.arange(9) != 3
    early = curve_history(DAYS[:4], MONTHS[kept], quotes[:4, kept], "par")
    assert_array_equal(early.zeros, whole.zeros[:4, kept])
    assert_array_equal(early.changes, whole.changes[:4, kept])


@pytest.mark.parametrize(("tenor", "mistyped"), [(8, 0.43), (4, -2.5), (1, -3.0)])
def test_a_day_that_no_curve_fits_is_left_out_and_named(tenor, mistyped):
    quotes = np.tile(PAR, (6, 1))
    quotes[2, tenor] = mistyped
    history = curve_history(DAYS, MONTHS, quotes, "par")
    assert_array_equal(history.unfitted, DAYS[2:3])
    assert_array_equal(history.dates, np.delete(DAYS, 2))
    assert np.abs(history.changes).max() < 1e-4
