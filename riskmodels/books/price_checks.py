"""The prices and market values that a position file states, checked against ours."""

import numpy as np

from varflow.riskmodels.books.factor_use import Pricing
from varflow.riskmodels.books.holdings import valuation_days
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.valuation import by_type

TOLERANCE = 0.05
OPTION_TOLERANCE = 0.25  # its model has one volatility, and the market a smile
MOST_NAMED = 10


def check_stated_prices(name: str, ledger: Ledger, pricing: Pricing) -> tuple[Bools, list[Notice]]:
    """Which rows disagree with us, and a warning for each symbol that has any.

    A price may be in pounds or pence, and a market value in the book's currency or its own.
    """
    days, doubted = valuation_days(ledger, pricing), np.zeros(len(ledger.contract), dtype=bool)
    stated = ~np.isnan(ledger.price) | ~np.isnan(ledger.market_value)
    rows = np.flatnonzero(stated & (days >= pricing.first_priced[ledger.contract]))
    rows = rows[~pricing.amounts_only[ledger.contract[rows]] & (ledger.quantity[rows] != 0)]
    if not len(rows):
        return doubted, []
    contract, day, levels = ledger.contract[rows], days[rows], pricing.factor_history.levels
    terms, linear = pricing.terms, pricing.linear[contract]
    tolerance = np.where(pricing.scales[contract], TOLERANCE, OPTION_TOLERANCE)

    def differs(theirs: Floats, ours: Floats) -> Bools:
        return np.abs(theirs - ours) > tolerance * np.abs(ours)

    quote = levels[day, pricing.price[contract]]
    quote[~linear] = pricing.measured(contract[~linear], day[~linear], _quotes)
    price, in_file_units = ledger.price[rows], quote / pricing.quote_units[contract]
    wrong_price = (
        differs(price, quote) & differs(price, in_file_units) & ~np.isnan(ledger.quantity[rows])
    )
    wrong_price &= (terms.type != "cash")[contract]

    value = ledger.quantity[rows] * pricing.unit_values(contract, day)
    theirs = ledger.market_value[rows]
    theirs = np.where(ledger.quantity[rows] < 0, np.copysign(theirs, value), theirs)
    local = value / levels[day, pricing.fx[contract]]
    wrong_value = differs(theirs, value) & differs(theirs, local)

    doubted[rows] = wrong_price | wrong_value
    latest = {terms.symbol[contract[place]]: place for place in np.flatnonzero(doubted[rows])}
    notices = []
    for symbol, place in sorted(latest.items(), key=lambda item: -item[1])[:MOST_NAMED]:
        what, given, own = (
            ("price", price, in_file_units)
            if wrong_price[place]
            else ("market value", theirs, value)
        )
        date = pricing.factor_history.dates[day[place]]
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


def _quotes(positions: Positions, market: Market) -> Floats:
    found = np.empty(len(positions))
    for kind, rows in by_type(positions):
        found[rows] = kind.quote(positions[rows], market)
    return found
