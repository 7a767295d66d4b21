"""From a book and a `[[fund_rules]]` table to a fund with its reference."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from varflow.data.config.forecasting import Forecasting
from varflow.data.config.fund_rules import OWN_SECURITIES, FundRule
from varflow.data.config.portfolios import Portfolio
from varflow.data.market.exchanges import BY_CURRENCY
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.notices import why_unpriced
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.funds.fund import Fund
from varflow.riskmodels.funds.leverage import without_derivatives
from varflow.riskmodels.funds.registry import RULES
from varflow.riskmodels.instruments.securities import Securities
from varflow.tasks.books.open import open_book
from varflow.tasks.books.series import SourceSeries


def open_fund(
    keys: FundRule,
    run: Forecasting,
    book: Book,
    markets: SourceSeries,
    portfolios: Mapping[str, Portfolio],
    navs: pd.Series | None,
    ledger_of: Callable[[Portfolio], Ledger] | None = None,
) -> Fund:
    """Return the fund that holds `book`. `ledger_of` reads a traded book that is its reference."""
    reference = None
    if keys.reference == OWN_SECURITIES:
        reference = without_derivatives(book)
    elif keys.reference is not None:
        other = portfolios.get(keys.reference) if isinstance(keys.reference, str) else None
        if other is not None and other.is_traded and ledger_of is not None:
            reference = _beside(book, portfolios[book.name], other, ledger_of(other), markets)
        else:
            own = Portfolio.model_validate({"name": "reference", "path": "."})
            ledger = _weighted(_weights(keys.reference, other), markets)
            reference = _beside(book, portfolios[book.name], own, ledger, markets)
    return Fund(
        desk=_whole(book, book.first_day),
        rule=RULES[keys.rule],
        terms=keys.terms,
        plan=keys.plan(run),
        reference=None if reference is None else _whole(reference, book.first_day),
        navs=navs,
        nav_lag=keys.nav_lag,
    )


def _whole(book: Book, opened: int) -> Desk:
    """Both books open on one day, so that their models are fitted alike."""
    dates = book.factor_history.dates
    return Desk(book.name, dates, np.full(len(dates), np.nan), book=book, opened=opened)


def _weights(reference: str | dict[str, float], other: Portfolio | None) -> pd.Series:
    if other is None:
        return pd.Series({reference: 1.0} if isinstance(reference, str) else reference)
    if any(each.maturity for each in other.positions):
        raise InputError(f"the reference {other.name} holds a yield; give it as a position file")
    return pd.Series([x.amount for x in other.positions], [x.symbol for x in other.positions])


def _weighted(weights: pd.Series, markets: SourceSeries) -> Ledger:
    """Return undated amounts, which are restored on every day as an index's weights are."""
    is_cash = weights.index.isin(BY_CURRENCY.keys() - markets.symbols())
    securities = Securities.of(symbol=weights.index, type=np.where(is_cash, "cash", "stock"))
    return Ledger.of(securities, ["the `reference`"], amount=weights.to_numpy())


def _beside(
    book: Book, fund: Portfolio, settings: Portfolio, ledger: Ledger, markets: SourceSeries
) -> Book:
    """Open a ledger on the fund's days and in its currency."""
    dates = book.factor_history.dates
    shared = {"calendar": fund.calendar, "time_passes": fund.time_passes}
    span = dates[0], dates[-1]
    opened, _ = open_book(
        settings.model_copy(update=shared), book.currency, ledger, markets, span=span
    )
    if not ledger.is_dated:
        for entry in np.setdiff1d(
            opened.holdings.on(opened.last_day), opened.priced(opened.last_day)
        ):
            raise InputError(why_unpriced(opened, int(entry), opened.last_day))
    return opened
