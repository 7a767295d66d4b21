"""A fund's derivatives: which positions they are, what they add to its value, and its leverage."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.holdings import Holdings
from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.factors.fx import FX
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.cash import Cash
from varflow.riskmodels.instruments.debt import Debt
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.registry import INSTRUMENTS
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.instruments.stand_in import StandIn
from varflow.riskmodels.instruments.stock import Stock
from varflow.riskmodels.pricers.discounting import BASIS_POINT

LIMITED_USER = 0.1
"""The most derivatives exposure with which a US fund is exempt from the VaR test."""

_FUNDED = [name for name, each in INSTRUMENTS.items() if isinstance(each, Stock | Debt)]
_MARGINED = [name for name, each in INSTRUMENTS.items() if each.value_column == "notional"]
_ON_RATES = [name for name, each in INSTRUMENTS.items() if each.symbol_kind is RATE]
_ON_CURRENCIES = [name for name, each in INSTRUMENTS.items() if each.symbol_kind is FX]
_OPTIONS = [name for name, each in INSTRUMENTS.items() if not each.is_proportional]
_UNMARKED = ("", "no", "n", "false", "0")
_MOST_HEDGED = 1.1
_PAID_FOR = 0.5


class Leverage(NamedTuple):
    """The three measures, in money."""

    gross_notional: float
    commitment: float
    derivatives_exposure: float


def are_derivatives(types: np.ndarray, values: Floats, exposures: Floats) -> Bools:
    """Return which positions are derivatives: all but shares, cash and debt.

    A stand-in is one unless most of its notional has been paid for.
    """
    paid_for = (types == StandIn.name) & (np.abs(values) >= _PAID_FOR * np.abs(exposures))
    return np.asarray(~np.isin(types, _FUNDED) & ~paid_for)


def market_value(book: Book, day: int) -> float:
    """Return what a book is worth. A future counts for its stated value, and never its notional."""
    entries = book.priced(day)
    positions = book.positions(entries)
    values = positions.values(book.factor_history.on(day))
    stated = np.nan_to_num(book.ledger.stated_value[book.holdings.row[entries]])
    gains = np.where(np.abs(stated) < _PAID_FOR * np.abs(values), stated, 0.0)
    return float(np.where(np.isin(positions.securities.type, _MARGINED), gains, values).sum())


def without_derivatives(book: Book) -> Book:
    """Return a fund's securities portfolio: the same book with its shares, debt and cash alone."""
    holdings = book.holdings
    entries, day = holdings.entries(np.arange(book.last_day + 1))
    types = book.securities.type[holdings.security]
    figures = np.ones((2, len(entries)))
    asked = np.flatnonzero((types == StandIn.name) & ~np.isnan(holdings.quantity))
    for row, measure in enumerate((Securities.values, Securities.exposures)):
        figures[row, asked] = book.measured(measure, asked, day[asked])
    kept = np.flatnonzero(~are_derivatives(types, *figures))
    securities = Holdings(
        starts=np.searchsorted(kept, holdings.starts),
        security=holdings.security[kept],
        quantity=holdings.quantity[kept],
        row=holdings.row[kept],
        doubted=holdings.doubted[kept],
        solved={name: figures[kept] for name, figures in holdings.solved.items()},
    )
    return replace(book, holdings=securities)


def leverage(book: Book, day: int) -> Leverage:
    """Return a book's leverage at the close of a day."""
    held = book.positions(book.priced(day))
    market = book.factor_history.on(day)
    types = held.securities.type
    values = held.values(market)
    exposures = held.exposures(market)
    derivative = are_derivatives(types, values, exposures)
    shorts = -values[~derivative & (types != Cash.name) & (values < 0)].sum()
    if not derivative.any():
        return Leverage(0.0, 0.0, shorts)

    rows = _equivalents(held[derivative], exposures[derivative], market)
    netted = rows.groupby(["underlying", "maturity"], dropna=False)["equivalent"].sum()
    owned = pd.DataFrame({"currency": held.securities.currency, "value": values})
    by_currency = owned[~derivative].groupby("currency")["value"].sum()
    debt = owned[~derivative & np.isin(types, _ON_RATES)].groupby("currency")["value"].sum()
    exempt = _hedges(rows, "on_currency", by_currency) | _hedges(rows, "on_rates", debt)
    counted = rows.loc[~exempt, "us_equivalent"].abs().sum()
    return Leverage(np.abs(exposures[derivative]).sum(), netted.abs().sum(), counted + shorts)


def _equivalents(held: Positions, notionals: Floats, market: Market) -> pd.DataFrame:
    """Return each derivative as a position in its underlying, which is negative for a short."""
    securities = held.securities
    found = held.sensitivities(market)
    on_rates = np.isin(securities.type, _ON_RATES) & (found["dv01"] != 0)
    equivalent = np.where(np.isin(securities.type, _OPTIONS), found["delta"], notionals)
    equivalent = np.where(on_rates, np.copysign(notionals, found["dv01"]), equivalent)
    ten_year = found["dv01"] / (_ten_year_duration(market) * BASIS_POINT) if on_rates.any() else 0
    return pd.DataFrame(
        {
            "underlying": securities.symbol + securities.currency,
            "maturity": securities.term("maturity"),
            "currency": securities.currency,
            "on_currency": np.isin(securities.type, _ON_CURRENCIES),
            "on_rates": on_rates,
            "marked": [mark.lower() not in _UNMARKED for mark in securities.label("hedge")],
            "notional": np.copysign(notionals, equivalent),
            "equivalent": equivalent,
            "us_equivalent": np.where(on_rates, ten_year, equivalent),
        }
    )


def _hedges(rows: pd.DataFrame, sort: str, owned: pd.Series) -> pd.Series:
    """Return the marked hedges of a currency that offset what is owned in it, and little more."""
    marked = rows["marked"] & rows[sort]
    share = -rows[marked].groupby("currency")["notional"].sum() / owned
    return marked & rows["currency"].isin(share.index[(share > 0) & (share <= _MOST_HEDGED)])


def _ten_year_duration(market: Market) -> float:
    """Return a ten-year par bond's duration, on the book's own curve or else the first it has."""
    factors = market.factors
    curves = {name: grid for (kind, name), grid in factors.grids.items() if kind == RATE.name}
    grid = curves.get(
        factors.discount_curves.get(factors.currency, ""), next(iter(curves.values()))
    )
    rate = float(np.interp(10, grid.points[:, 0], market.levels[grid.columns]))
    return float(-np.expm1(-10 * rate) / rate) if rate else 10.0
