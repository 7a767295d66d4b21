"""The prices and market values that a position file states, checked against ours."""

import numpy as np

from varflow.riskmodels.books.factor_use import FactorUse, Solved, part_of
from varflow.riskmodels.books.holdings import valuation_days
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.instruments.cash import Cash
from varflow.riskmodels.instruments.securities import Securities

TOLERANCE = 0.05
OPTION_TOLERANCE = 0.25  # its model has one volatility, and the market a smile
STALE_QUOTE = 0.01  # of the underlying: how far a price may be from any that a volatility gives
MOST_NAMED = 10


def check_stated_prices(
    name: str, ledger: Ledger, use: FactorUse, solved: Solved
) -> tuple[Bools, list[Notice]]:
    """Return the rows that disagree with us, and a warning for each symbol that has any.

    A price may be in pounds or pence, and a market value in the book's currency or its own.
    """
    days, doubted = valuation_days(ledger, use), np.zeros(len(ledger.security), dtype=bool)
    stated = ~np.isnan(ledger.price) | ~np.isnan(ledger.market_value)
    rows = np.flatnonzero(stated & (days >= use.first_priced[ledger.security]))
    rows = rows[~use.amounts_only[ledger.security[rows]] & (ledger.quantity[rows] != 0)]
    if not len(rows):
        return doubted, []
    security, day, levels = ledger.security[rows], days[rows], use.factor_history.levels
    terms, linear = use.securities, use.linear[security]
    tolerance = np.where(use.is_proportional[security], TOLERANCE, OPTION_TOLERANCE)

    slack = np.zeros(len(rows))
    if "implied_volatility" in solved:
        is_implied = ~np.isnan(solved["implied_volatility"][rows])
        slack = np.where(is_implied, STALE_QUOTE * terms.term("strike")[security], 0)

    def differs(theirs: Floats, ours: Floats, slack: Floats | float = 0.0) -> Bools:
        return np.abs(theirs - ours) > np.maximum(tolerance * np.abs(ours), slack)

    quote = levels[day, use.price[security]]
    quote[~linear] = use.measured(
        Securities.quotes, security[~linear], day[~linear], part_of(solved, rows[~linear])
    )
    price, in_file_units = ledger.price[rows], quote / use.quote_units[security]
    wrong_price = (
        differs(price, quote, slack)
        & differs(price, in_file_units, slack / use.quote_units[security])
        & ~np.isnan(ledger.quantity[rows])
    )
    wrong_price &= (terms.type != Cash.name)[security]

    value = ledger.quantity[rows] * use.measured(
        Securities.values, security, day, part_of(solved, rows)
    )
    theirs = ledger.market_value[rows]
    theirs = np.where(ledger.quantity[rows] < 0, np.copysign(theirs, value), theirs)
    local = value / levels[day, use.fx[security]]
    slack *= np.abs(ledger.quantity[rows]) * terms.term("multiplier")[security]
    # A swap or forward is worth little beside its notional, which is what a slip would change.
    netted = np.flatnonzero(use.is_proportional[security] & (np.abs(theirs - value) > slack))
    at_stake = use.measured(
        Securities.exposures, security[netted], day[netted], part_of(solved, rows[netted])
    )
    slack[netted] = TOLERANCE * np.abs(ledger.quantity[rows[netted]] * at_stake)
    wrong_value = differs(theirs, value, slack) & differs(theirs, local)

    doubted[rows] = wrong_price | wrong_value
    latest = {terms.symbol[security[place]]: place for place in np.flatnonzero(doubted[rows])}
    notices = []
    for symbol, place in sorted(latest.items(), key=lambda item: -item[1])[:MOST_NAMED]:
        what, given, own = (
            ("price", price, in_file_units)
            if wrong_price[place]
            else ("market value", theirs, value)
        )
        date = use.factor_history.dates[day[place]]
        text = (
            f"{name}: {ledger.where(rows[place])}: the {what} of {symbol} is {given[place]:,.6g}, "
            f"and ours on {date} is {own[place]:,.6g}. If a later split has adjusted the closes, "
            "restate the quantity or give `amount`; else check the symbol, currency and multiplier"
        )
        notices.append(warning("price_mismatch", name, text, date.item()))
    if len(latest) > MOST_NAMED:
        text = f"{name}: the stated prices of {len(latest) - MOST_NAMED:,} more symbols differ"
        notices.append(warning("price_mismatch", name, text))
    return doubted, notices
