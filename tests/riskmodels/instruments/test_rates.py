"""Bonds, swaps, floaters and linkers against QuantLib, CRSP's quotes and the SOFR curve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

from tests.riskmodels.instruments import oracle, seeded
from varflow.data.readers.curves import tenor_months
from varflow.riskmodels.analysis.sensitivities import carry
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.curve_history import curve_history
from varflow.riskmodels.factors.data import Quotes
from varflow.riskmodels.factors.market import Factors, Market
from varflow.riskmodels.instruments.base import Stated
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.pricers.schedules import add_months

each_date = pytest.mark.parametrize("date", ["2024-02-29", "2021-08-31", "2019-11-15"])
TENORS = seeded.TENORS["UST"]
COUNTERS = {
    "act/act": ql.ActualActual(ql.ActualActual.ISMA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "act/360": ql.Actual360(),
    "act/365": ql.Actual365Fixed(),
}


def market_on(date, days=None):
    """Its fixings run on past its day, so that a look ahead would show."""
    today = np.datetime64(date)
    days = today + np.arange(-400, 30) if days is None else days
    rates = 0.03 + 0.01 * np.sin(days.astype(int))
    names = [*(("rate", "UST", (x,)) for x in TENORS), ("spread", "IG"), ("fixing", "FIX")]
    archives = {("fixing", "FIX"): Quotes(days, rates, rates)}
    factors = Factors("USD", [Factor(*each) for each in names], archives=archives)
    return Market(today, factors, np.array([1, *seeded.market(date).levels[5:13], 0.011, 0]))


def curve(market, shift=0.0):
    return oracle.curve(market.date, TENORS, (market.levels[1:9] + shift).tolist())


def fixed_index(market, handle, months=None, calendar=None):
    common = (0, ql.USDCurrency(), calendar or ql.NullCalendar())
    if months is None:
        index = ql.OvernightIndex("ON", *common, ql.Actual360(), handle)
    else:
        tenor = ql.Period(months, ql.Months)
        index = ql.IborIndex("T", tenor, *common, ql.Unadjusted, False, ql.Actual360(), handle)
    if not len(index.timeSeries()):
        days, rates, _ = market.factors.archives["fixing", "FIX"]
        known = days < market.date
        index.addFixings([oracle.day(each) for each in days[known]], rates[known].tolist())
    return index


@pytest.fixture(autouse=True)
def no_fixings_left():
    ql.IndexManager.instance().clearHistories()


def schedule(start, maturity, frequency, month_ends=False):
    step = ql.Period(12 // int(frequency), ql.Months)
    rules = (ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, month_ends)
    return ql.Schedule(oracle.day(start), oracle.day(maturity), step, ql.NullCalendar(), *rules)


def worth(legs, handle, spreads):
    values = []
    for leg, spread in zip(legs, spreads, strict=True):
        over = ql.ZeroSpreadedTermStructure(handle, ql.QuoteHandle(ql.SimpleQuote(spread)))
        values.append(ql.CashFlows.npv(leg, ql.YieldTermStructureHandle(over), False))
    return np.array(values)


def held(kind, rows):
    columns = {name: column.to_numpy() for name, column in rows.items()}
    return Positions.of(
        symbol=["UST"] * len(rows), type=kind, currency="USD", quantity=1.0, **columns
    )


def check_debt(positions, market, legs_on, prices):
    """Calibrate to clean prices, and compare all that follows. `legs_on` takes a curve."""
    ((instrument, _, terms),) = positions.securities.by_type()
    terms = instrument.calibrate(terms, market, Stated(prices, np.nan * prices))
    spreads = terms.implied_spread / 1e4
    handle = curve(market)
    legs = legs_on(handle)
    face = instrument.face(terms)
    accrued = np.array([ql.CashFlows.accruedAmount(leg, False) for leg in legs])
    assert_allclose(face * instrument.accrued(terms, market), accrued, rtol=1e-8, atol=1e-14)
    assert_allclose(worth(legs, handle, spreads), face * prices / 100 + accrued, rtol=1e-10)
    assert_allclose(instrument.value(terms, market), face * prices / 100 + accrued, rtol=1e-10)

    def on_shifted(shift):
        moved = curve(market, shift)
        return worth(legs_on(moved), moved, spreads)

    ours = instrument.sensitivities(terms, market)
    assert_allclose(ours["dv01"], -oracle.slope(on_shifted) / 1e4, rtol=1e-8, atol=1e-14)
    cs01 = -oracle.slope(lambda shift: worth(legs, handle, spreads + shift)) / 1e4
    assert_allclose(ours["cs01"], cs01, rtol=1e-8)
    move = np.array([0, *np.linspace(0.01, -0.004, 8), 0.007, 0.5])
    moved = curve(market, move[1:9])
    after = worth(legs_on(moved), moved, spreads + 0.007 * terms.spread_beta)
    assert_allclose(instrument.pnl(terms, market, move[None])[0], after - on_shifted(0), rtol=1e-8)


@each_date
@pytest.mark.parametrize("kind", ["bond", "linker"])
def test_fixed_coupons(date, kind):
    market = market_on(date)
    random = np.random.default_rng(7)
    count = 40
    rows = pd.DataFrame(
        {
            "maturity": market.date + random.integers(400, 30 * 365, count),
            "coupon": random.choice([0.5, 2.375, 8], count),
            "frequency": random.choice([1, 2, 4], count),
            "day_count": random.choice(list(COUNTERS), count),
            "dated_date": market.date - random.choice([20, 900], count),
            "spread_curve": "IG",
        }
    )
    # QuantLib makes a 30/360 coupon longer or shorter at a month's end, which issuers do not.
    is_thirty = rows["day_count"] == "30/360"
    rows.loc[is_thirty & (rows["maturity"].dt.day > 27), "maturity"] -= pd.Timedelta(days=5)
    rows.loc[~is_thirty & (rows.index % 3 == 0), "maturity"] += pd.offsets.MonthEnd()
    rows["index_ratio"] = random.uniform(1, 1.5, count) if kind == "linker" else 1.0
    legs = []
    for row in rows.itertuples():
        dates = schedule(row.dated_date.date(), row.maturity.date(), row.frequency, True)
        terms = (dates, [row.coupon / 100], COUNTERS[row.day_count], ql.Unadjusted)
        legs.append(ql.FixedRateBond(0, row.index_ratio, *terms).cashflows())
    positions = held(kind, rows)
    prices = positions.securities.quotes(market) * random.uniform(0.8, 1.01, count)
    check_debt(positions, market, lambda _: legs, prices)


@each_date
def test_floaters(date):
    market = market_on(date)
    random = np.random.default_rng(8)
    count = 12
    rows = pd.DataFrame(
        {
            "maturity": market.date + random.integers(100, 5 * 365, count),
            "margin": random.uniform(-10, 300, count),
            "frequency": random.choice([2, 4], count),
            "spread_curve": "IG",
            "fixing": "FIX",
        }
    )
    rows["resets"] = rows["frequency"].where(rows.index % 3 > 0)

    def legs_on(handle):
        legs = []
        for row in rows.itertuples():
            dates = schedule(market.date - 390, row.maturity.date(), row.frequency, True)
            terms = {"paymentConvention": ql.Unadjusted, "spreads": [row.margin / 1e4]}
            if np.isnan(row.resets):
                leg = ql.OvernightLeg([1.0], dates, fixed_index(market, handle), **terms)
            else:
                index = fixed_index(market, handle, 12 // row.frequency)
                leg = ql.IborLeg([1.0], dates, index, **terms)
            legs.append([*leg, ql.SimpleCashFlow(1.0, dates[len(dates) - 1])])
        return legs

    check_debt(held("floater", rows), market, legs_on, random.uniform(95, 100.5, count))


def their_swaps(rows, market, shift=0.0, calendar=None):
    handle = curve(market, shift)
    values = []
    for row in rows.itertuples():
        side = ql.Swap.Payer if row.direction == "pay" else ql.Swap.Receiver
        span = (row.start.date(), row.maturity.date())
        fixed = (schedule(*span, row.frequency), row.fixed_rate / 100, COUNTERS[row.day_count])
        if np.isnan(row.resets):
            index = fixed_index(market, handle, calendar=calendar)
            swap = ql.OvernightIndexedSwap(
                side, 1.0, *fixed, index, 0, 0, ql.Unadjusted, ql.NullCalendar(), True
            )
        else:
            index = fixed_index(market, handle, int(12 // row.resets))
            floating = (schedule(*span, row.resets), index, 0, ql.Actual360())
            swap = ql.VanillaSwap(side, 1.0, *fixed, *floating)
        swap.setPricingEngine(ql.DiscountingSwapEngine(handle, False))
        values.append(swap.NPV())
    return np.array(values)


def swap_rows(today, count=24):
    random = np.random.default_rng(9)
    return pd.DataFrame(
        {
            "start": today + random.choice([-390, -40, 0, 25], count),
            "maturity": today + random.integers(60, 20 * 365, count),
            "fixed_rate": random.uniform(-0.5, 7, count),
            "direction": random.choice(["pay", "receive"], count),
            "frequency": random.choice([1, 2, 4], count),
            "day_count": random.choice(list(COUNTERS)[1:], count),
            "resets": random.choice([np.nan, 2, 4], count),
            "fixing": "FIX",
        }
    )


@each_date
def test_swaps(date):
    market = market_on(date)
    rows = swap_rows(market.date)
    swaps = held("swap", rows)
    today = their_swaps(rows, market)
    assert_allclose(swaps.values(market), today, rtol=1e-8)
    dv01 = -oracle.slope(lambda shift: their_swaps(rows, market, shift)) / 1e4
    assert_allclose(swaps.sensitivities(market)["dv01"], dv01, rtol=1e-8)
    move = np.array([0, *np.linspace(0.01, -0.004, 8), 0, 0])
    after = their_swaps(rows, market, move[1:9])
    assert_allclose(swaps.pnl(market, move[None])[0], after - today, rtol=1e-8)


def test_an_overnight_rate_earns_simple_interest_over_a_weekend():
    market = market_on("2024-03-18", pd.bdate_range("2023-01-02", "2024-04-30").to_numpy("M8[D]"))
    rows = swap_rows(market.date, 1).assign(
        start=pd.Timestamp("2023-06-14"), maturity=pd.Timestamp("2024-06-14"), frequency=1
    )
    rows["resets"] = np.nan
    theirs = their_swaps(rows, market, calendar=ql.WeekendsOnly())
    assert_allclose(held("swap", rows).values(market), theirs, rtol=1e-10)


@pytest.mark.parametrize("kind", ["swap", "floater"])
def test_a_coupon_is_no_gain_or_loss_and_ageing_reads_no_later_fixing(kind):
    market = market_on("2024-03-12")
    rows = swap_rows(market.date, 2).drop(columns="start")
    rows = rows.assign(maturity=pd.Timestamp("2029-03-14"), frequency=2, resets=[np.nan, 2])
    positions = held(kind, rows.assign(margin=50))
    earned = carry(positions, market, market.date + 3)
    assert (np.abs(earned.paid) > 0.004).all()
    assert (np.abs(earned.carry) < 0.001).all()
    shorter = market_on("2024-03-12", market.date + np.arange(-400, 0))
    assert_allclose(carry(positions, shorter, market.date + 3), earned, rtol=1e-14)


def test_a_stated_value_stands_for_the_running_coupon_until_it_is_paid():
    market = market_on("2024-03-12")
    rows = swap_rows(market.date, 1).assign(
        start=pd.NaT, maturity=pd.Timestamp("2029-03-14"), resets=np.nan
    )
    known = held("swap", rows)
    ((swap, _, terms),) = held("swap", rows.assign(fixing="")).securities.by_type()
    terms = swap.calibrate(terms, market, Stated(np.array([np.nan]), known.values(market)))
    assert abs(terms.unit_value[0]) > 0.001
    assert_allclose(swap.value(terms, market), known.values(market), rtol=1e-12)
    assert swap.follow(terms, market, replace(market, date=market.date + 2)).unit_value == 0


def test_par_swaps_reprice_on_every_day_of_the_sofr_file(reference_data):
    file = pd.read_csv(reference_data / "rates" / "sofr_swap_curve.csv", index_col=0)
    months = np.array([tenor_months(name) for name in file])
    dates = file.index.to_numpy().astype("M8[D]")
    history = curve_history(dates, months, file.to_numpy() / 100, "swap", "USD")
    assert len(history.dates) == len(file) == 1573
    factors = Factors("USD", [Factor("rate", "SOFR", (tenor,)) for tenor in history.tenors])
    worst = 0.0
    for today, zeros, par in zip(dates, history.zeros, file.to_numpy(), strict=True):
        quoted = ~np.isnan(par)
        swaps = Positions.of(
            symbol=["SOFR"] * quoted.sum(),
            type="swap",
            currency="USD",
            quantity=1.0,
            direction="pay",
            fixed_rate=par[quoted],
            start=today,
            maturity=add_months(today, months[quoted].astype(int)),
        )
        values = swaps.values(Market(today, factors, np.append(1, zeros)))
        worst = np.maximum(worst, np.abs(values).max())
    assert worst < 1e-12
    ten_years = history.zeros[:, months == 120][:, 0]
    assert np.abs(np.diff(ten_years[1:])).max() < 0.003  # also on holidays with one short tenor


def accrued(today, **terms):
    bonds = Positions.of(symbol=["UST"] * len(terms["coupon"]), type="bond", **terms)
    ((bond, _, own),) = bonds.securities.by_type()
    return 100 * bond.accrued(own, market_on(str(today)))


@pytest.mark.parametrize(
    ("today", "maturity", "day_count", "expected"),
    [
        ("2023-08-29", "2026-02-28", "act/act", 3 * 182 / 184),
        ("2023-08-31", "2026-02-28", "act/act", 0),
        ("2024-03-31", "2030-08-31", "30/360", 6 * 30 / 360),
        ("2024-02-28", "2030-08-31", "30/360", 6 * 178 / 360),
        ("2024-03-31", "2030-09-15", "30/360", 6 * 16 / 360),
    ],
)
def test_month_ends(today, maturity, day_count, expected):
    found = accrued(today, coupon=[6.0], maturity=maturity, day_count=day_count)
    assert found[0] == pytest.approx(expected, abs=1e-13)


def test_accrued_interest_is_crsps(reference_data):
    quotes = pd.read_csv(reference_data / "treasuries" / "quotes_by_cusip.csv.gz")
    quotes = quotes[quotes["itype"] < 11]  # its TIPS have none
    assert len(quotes) == 3955
    # On one date two bonds of 15 May are given as maturing on 15 March.
    slips = quotes["tcusip"].isin(["912810TS", "912810TR"])
    quotes.loc[slips, "tmatdt"] = quotes["tmatdt"].str.replace("-03-", "-05-")
    for today, rows in quotes.groupby("caldt"):
        terms = {"coupon": "tcouprt", "maturity": "tmatdt", "dated_date": "tdatdt"}
        ours = accrued(today, **{name: rows[column].tolist() for name, column in terms.items()})
        assert_allclose(ours, rows["tdaccint"], atol=1e-10, rtol=0)
