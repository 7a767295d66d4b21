"""A portfolio of constant amounts as a book, so that it has stress tests and capital too."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from varflow.data.config.portfolios import Portfolio, Position
from varflow.data.market.bars import CLOSE, Bars
from varflow.riskmodels.core.numerics import Dates
from varflow.riskmodels.instruments.cash_flows import DAYS_A_YEAR
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.portfolio.assembly import assemble
from varflow.riskmodels.portfolio.book import Book
from varflow.riskmodels.portfolio.ledger import Ledger
from varflow.riskmodels.portfolio.year_tails import YEAR
from varflow.riskmodels.scenarios.market_data import ZeroCurve
from varflow.tasks.books.opening import Markets
from varflow.tasks.books.stress import statements


def inline_book(portfolio: Portfolio, markets: Markets, shocked: Iterable[str]) -> Book:
    """It holds the amounts on each day of the last year, on the dates that its symbols share.

    As in its forecasts, no currency is converted, and a position on a yield is a zero-coupon bond
    whose maturity stays the same.
    """
    held = [each for each in portfolio.positions if each.amount]
    dates = reduce(
        np.intersect1d, (markets.series[each.symbol].dates for each in portfolio.positions)
    )
    dates = dates.astype("datetime64[D]")
    currency, _ = markets.home_currency(portfolio.name, None)
    yields = {
        each.symbol: _flat_curve(markets.series[each.symbol]) for each in held if each.maturity
    }
    data = replace(
        markets.data,
        prices={symbol: each._replace(currency="") for symbol, each in markets.data.prices.items()},
        curves={**markets.data.curves, **yields},
    )
    ledger = _ledger(portfolio.name, held, dates[1:][-YEAR - 1 :])
    span = dates[1], dates[-1]
    book, _ = assemble(portfolio.name, ledger, data, currency, lambda *_: dates, shocked, span)
    return replace(book, stated=statements(markets))


def _flat_curve(bars: Bars) -> ZeroCurve:
    rates = bars.values[:, [CLOSE]] / 100
    changes = np.diff(rates, axis=0, prepend=rates[:1])
    return ZeroCurve(bars.dates.astype("datetime64[D]"), np.zeros(1), rates, changes)


def _ledger(name: str, held: Sequence[Position], dates: Dates) -> Ledger:
    """A row for each day and position. A bond is a new contract on every day."""
    day, line = np.divmod(np.arange(len(dates) * len(held)), len(held))
    lives = np.array([np.ceil(DAYS_A_YEAR * (each.maturity or 0)) for each in held], np.int64)[line]
    keys = np.where(lives > 0, day, 0) * len(held) + line
    _, firsts, contract = np.unique(keys, return_index=True, return_inverse=True)
    is_bond, blank = lives[firsts] > 0, np.full(len(day), np.nan)
    contracts = Positions.of(
        symbol=[held[each].symbol for each in line[firsts]],
        quantity=1.0,
        type=np.where(is_bond, "bond", "stock"),
        coupon=np.where(is_bond, 0.0, np.nan),
        maturity=np.where(is_bond, (dates[day] + lives)[firsts], np.datetime64("NaT")),
    )
    return Ledger(
        contracts=contracts,
        files=[f"portfolio {name!r}"],
        date=dates[day],
        contract=contract,
        quantity=blank,
        amount=np.array([each.amount for each in held], dtype=float)[line],
        price=blank,
        market_value=blank,
        file=np.zeros(len(day), dtype=np.int64),
        line=line + 1,
    )
