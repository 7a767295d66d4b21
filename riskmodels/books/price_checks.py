"""The prices and market values that a position file states, checked against ours."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.books.factor_use import FactorUse, Solved, part_of
from varflow.riskmodels.books.holdings import valuation_days
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.instruments.cash import Cash
from varflow.riskmodels.instruments.securities import Securities

TOLERANCE = 0.05
OPTION_TOLERANCE = 0.25  # its model has one volatility, and the market a smile
STALE_QUOTE = 0.01  # of the underlying: how far a price may be from any that a volatility gives
MOST_NAMED = 10
_MOST_ACCRUED = 0.2
_ROUNDING = 0.005  # a value is stated in cents


class Ours(NamedTuple):
    """Our figures for each row of a ledger, with NaN where it cannot be valued.

    `day` is the close that they are taken at, and `clean` is a value without accrued interest.
    """

    day: Ints
    quote: Floats
    value: Floats
    clean: Floats
    exposure: Floats


def our_figures(ledger: Ledger, use: FactorUse, solved: Solved) -> Ours:
    """Return our figures for the rows of a ledger."""
    day = _closes_stated(ledger, use)
    quote, clean, value, exposure = np.full((4, len(day)), np.nan)
    own_day = valuation_days(ledger, use)
    is_priced = own_day >= use.first_priced[ledger.security]
    is_held = is_priced | (own_day >= use.first_proxied[ledger.security])
    worth = np.where(np.isnan(ledger.amount), ledger.stated_value, ledger.amount)
    value[is_held] = exposure[is_held] = worth[is_held]  # unless it has units and a price

    is_counted = ~np.isnan(ledger.quantity) & ~use.amounts_only[ledger.security]
    rows = np.flatnonzero(is_priced & is_counted)
    security, own = ledger.security[rows], part_of(solved, rows)
    value[rows] = ledger.quantity[rows] * use.measured(Securities.values, security, day[rows], own)
    each = use.measured(Securities.exposures, security, day[rows], own)
    exposure[rows] = ledger.quantity[rows] * each
    levels = use.factor_history.levels
    quote[rows] = levels[day[rows], use.price[security]]
    rows = rows[~use.linear[security] & ~np.isnan(ledger.price[rows])]
    security = ledger.security[rows]
    quote[rows] = use.measured(Securities.quotes, security, day[rows], part_of(solved, rows))
    face = ledger.quantity[rows] * use.securities.term("multiplier")[security]
    clean[rows] = face * quote[rows] / 100 * levels[day[rows], use.fx[security]]
    clean[np.abs(value - clean) > _MOST_ACCRUED * np.abs(value)] = np.nan
    return Ours(day, quote, value, clean, exposure)


def _closes_stated(ledger: Ledger, use: FactorUse) -> Ints:
    """Return each row's day, or for a share the day before if its file has that day's closes.

    A file that is exported in the morning bears the day's date, and the last evening's prices.
    """
    days = valuation_days(ledger, use)
    can_step = use.linear[ledger.security] & (days > use.first_priced[ledger.security])
    rows = np.flatnonzero(can_step & ~np.isnan(ledger.quantity))
    security = ledger.security[rows]
    misfits = []
    for day in (days[rows], days[rows] - 1):
        value = ledger.quantity[rows] * use.notionals(security, day)
        close = use.factor_history.levels[day, use.price[security]] / use.quote_units[security]
        with np.errstate(all="ignore"):
            ratio = np.where(
                np.isnan(ledger.market_value[rows]),
                ledger.price[rows] / close,
                ledger.market_value[rows] / value,
            )
            misfit = np.minimum(np.abs(np.log(np.abs(ratio))), 4 * TOLERANCE)
        misfits.append(np.bincount(days[rows], np.nan_to_num(misfit), days.max() + 1))
    return days - (can_step & (misfits[1] < 0.8 * misfits[0])[days])


def check_stated_prices(
    name: str, ledger: Ledger, use: FactorUse, solved: Solved, ours: Ours
) -> tuple[Bools, list[Notice]]:
    """Return the rows that disagree with us, and a warning for each symbol that has any.

    A price may be in pounds or pence, and is not held against a row whose value agrees.
    """
    doubted = np.zeros(len(ledger.security), dtype=bool)
    stated = ~np.isnan(ledger.price) | ~np.isnan(ledger.market_value)
    rows = np.flatnonzero(stated & (ours.day >= use.first_priced[ledger.security]))
    rows = rows[~use.amounts_only[ledger.security[rows]] & (ledger.quantity[rows] != 0)]
    if not len(rows):
        return doubted, []
    security, day = ledger.security[rows], ours.day[rows]
    terms = use.securities
    tolerance = np.where(use.is_proportional[security], TOLERANCE, OPTION_TOLERANCE)

    slack = np.zeros(len(rows))
    if "implied_volatility" in solved:
        is_implied = ~np.isnan(solved["implied_volatility"][rows])
        slack = np.where(is_implied, STALE_QUOTE * terms.term("strike")[security], 0)

    def differs(theirs: Floats, ours: Floats, slack: Floats | float = 0.0) -> Bools:
        return np.abs(theirs - ours) > np.maximum(tolerance * np.abs(ours), slack)

    quote = ours.quote[rows]
    price, in_file_units = ledger.price[rows], quote / use.quote_units[security]
    wrong_price = (
        differs(price, quote, slack)
        & differs(price, in_file_units, slack / use.quote_units[security])
        & ~np.isnan(ledger.quantity[rows])
    )
    wrong_price &= (terms.type != Cash.name)[security]

    value = ours.value[rows]
    theirs = ledger.market_value[rows]
    theirs = np.where(ledger.quantity[rows] < 0, np.copysign(theirs, value), theirs)
    slack *= np.abs(ledger.quantity[rows]) * terms.term("multiplier")[security]
    # A swap or forward is worth little beside its notional, which is what a slip would change.
    slack = np.where(use.is_proportional[security], TOLERANCE * np.abs(ours.exposure[rows]), slack)
    is_clean = np.abs(theirs - ours.clean[rows]) < 0.01 * np.abs(theirs)
    wrong_value = differs(theirs, value, slack) & ~is_clean
    wrong_value &= np.abs(theirs - value) > _ROUNDING
    wrong_price &= wrong_value | np.isnan(theirs)

    doubted[rows] = wrong_price | wrong_value
    latest = {terms.symbol[security[place]]: place for place in np.flatnonzero(doubted[rows])}
    notices = []
    shares = _shares(ledger, ours)[rows]
    # The newest file comes first, and its largest rows.
    order = sorted(latest.items(), key=lambda item: (-day[item[1]], -shares[item[1]]))
    for symbol, place in order[:MOST_NAMED]:
        what, given, own = (
            ("price", price, in_file_units)
            if wrong_price[place]
            else ("market value", theirs, value)
        )
        date = use.factor_history.dates[day[place]]
        text = (
            f"{name}: {ledger.where(rows[place])}: the {what} of {symbol} is {given[place]:,.6g}, "
            f"and ours on {date} is {own[place]:,.6g}. Check the symbol, currency and "
            "multiplier. If a split has adjusted the closes since, add it to the corrections file"
        )
        notice = warning("price_mismatch", name, text, date.item())
        notices.append(replace(notice, share=float(shares[place])))
    if len(latest) > MOST_NAMED:
        text = f"{name}: the stated prices of {len(latest) - MOST_NAMED:,} more symbols differ"
        rest = [place for _, place in order[MOST_NAMED:]]
        newest = day[rest].max()
        notice = warning("price_mismatch", name, text, use.factor_history.dates[newest].item())
        notices.append(replace(notice, share=float(shares[rest][day[rest] == newest].sum())))
    return doubted, notices


def _shares(ledger: Ledger, ours: Ours) -> Floats:
    """Return each row's share of its date's gross exposure, by the greater of our size and its."""
    sizes = np.nan_to_num(np.fmax(np.abs(ours.exposure), np.abs(ledger.market_value)))
    date = np.unique(ledger.date.view(np.int64), return_inverse=True)[1]
    gross = np.bincount(date, sizes)[date]
    return np.divide(sizes, gross, out=np.zeros(len(sizes)), where=gross > 0)
