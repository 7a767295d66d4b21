"""QuantLib under our conventions: days/365, and zero rates linear between tenors, flat beyond."""

import math

import numpy as np
import QuantLib as ql

DAYS = ql.Actual365Fixed()


def day(date):
    return ql.DateParser.parseISO(str(date))


def curve(today, tenors, rates):
    """A tenor such as half a year falls between two dates, so the curve has a node on each."""
    ql.Settings.instance().evaluationDate = day(today)
    line = ql.LinearInterpolation([0.0, *tenors, 200.0], [rates[0], *rates, rates[-1]])
    days = sorted({0, 365 * 100} | {f(t * 365) for t in tenors for f in (math.floor, math.ceil)})
    nodes = ql.ZeroCurve([day(today) + d for d in days], [line(d / 365) for d in days], DAYS)
    return ql.YieldTermStructureHandle(nodes)


def bond(today, maturity, coupon, frequency, month_ends=True):
    """Of 100 face, issued over a year ago so that the running coupon is a whole one."""
    schedule = ql.Schedule(
        day(today) - 800,
        day(maturity),
        ql.Period(12 // int(frequency), ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        month_ends,
    )
    counter = ql.ActualActual(ql.ActualActual.ISMA)
    return ql.FixedRateBond(0, 100.0, schedule, [coupon / 100], counter, ql.Unadjusted)


def on_curve(instrument, handle, spread=0.0):
    spreaded = ql.ZeroSpreadedTermStructure(handle, ql.QuoteHandle(ql.SimpleQuote(spread)))
    instrument.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(spreaded)))
    return instrument


def option(today, right, strike, expiry, spot, volatility, dividend_yield, handle):
    """`spot` and `volatility` are SimpleQuotes."""
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(spot),
        ql.YieldTermStructureHandle(ql.FlatForward(day(today), dividend_yield, DAYS)),
        handle,
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(day(today), ql.NullCalendar(), ql.QuoteHandle(volatility), DAYS)
        ),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, strike)
    made = ql.EuropeanOption(payoff, ql.EuropeanExercise(day(expiry)))
    made.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return made


def slope(value_at, step=1e-4):
    """The derivative at 0, by a five-point difference."""
    return np.dot([1, -8, 8, -1], [value_at(k * step) for k in (-2, -1, 1, 2)]) / (12 * step)
