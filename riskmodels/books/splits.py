"""A ledger and its closes, restated in the shares of the last day.

Everything after this step can then value a quantity at a close, whatever splits lie between.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.books.ledger import NEW_SHARES, POSITION, Ledger, joined
from varflow.riskmodels.books.share_counts import (
    FARTHEST_PRICE,
    Applied,
    Quantities,
    Reading,
    SymbolRows,
    share_factors,
    splits_shown,
)
from varflow.riskmodels.books.transactions import rows_before
from varflow.riskmodels.core.corporate_actions import CorporateAction, round_ratio
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints, Texts
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.data import MarketData, Quotes, latest_rows
from varflow.riskmodels.factors.fx import FX, major_unit
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.instruments.stock import Stock
from varflow.riskmodels.instruments.terms import QUOTE

_BOOKED_WITHIN = np.timedelta64(10, "D")


class Restated(NamedTuple):
    """The `ledger` and the market `data` in the last day's shares, and the splits `applied`.

    `odd_trades` has the place, symbol and price over ours of the last trade in each share whose
    price no known split explains.
    """

    ledger: Ledger
    data: MarketData
    applied: list[Applied]
    odd_trades: list[tuple[str, str, float]]


def restated(
    ledger: Ledger,
    data: MarketData,
    home: str,
    splits_of: Callable[[str], Sequence[CorporateAction]],
    setting: Quantities | None = None,
    read_before: Callable[[CorporateAction], Reading | None] = lambda _: None,
) -> Restated:
    """Restate a book that is kept in the currency `home`.

    `splits_of` gives a symbol's known splits by date, and `setting` is the book's `quantities`.
    `read_before` gives what a run before a split found to be held.
    """
    prices = dict(PRICE.grids(data))
    factor = np.ones(len(ledger.date))
    is_booked = np.zeros(len(factor), dtype=bool)
    applied: list[Applied] = []
    odd_trades = []
    is_checkable = ledger.date[0] < ledger.date[-1] and setting != "adjusted"
    has_trades = ledger.has_trades
    stated = _Stated(ledger, data, home)
    for symbol, own in _rows_by_price(ledger):
        if symbol not in prices or prices[symbol].is_index:
            continue
        quotes = prices[symbol].points[()]
        splits = list(splits_of(symbol))
        entries = own[ledger.entry[own] == NEW_SHARES]
        is_share = ledger.securities.type[ledger.security[entries]] == Stock.name
        for date in np.unique(ledger.date[entries[is_share]]):
            booked = entries[is_share & (ledger.date[entries] == date)]
            if split := _booked_split(ledger, own, booked, splits, quotes):
                splits = sorted({*splits, split}, key=lambda each: each.date)
                is_booked[booked] = True
        for row in entries[~is_share]:
            is_booked[row] = any(_is_booked_on(ledger.date[row], each) for each in splits)
        own = own[~is_booked[own]]
        if not splits and not ((is_checkable or has_trades) and stated.has_figures[own].any()):
            continue
        newest = _in_newest_shares(quotes, splits)
        rows = stated.rows(symbol, own, newest)
        decisions: list[Applied] = []
        if splits:
            factor[own], decisions = share_factors(rows, splits, setting, read_before)
        if is_checkable and all(each.evidence for each in decisions):
            shown = list(splits_shown(rows, symbol, factor[own], quotes.dates[-1]))
            for split in shown:
                factor[own[rows.date < split.date]] *= split.ratio
            decisions += [Applied(each, "as_traded", "the files alone") for each in shown]
        gaps = rows.by_price[0] - np.log(factor[own])
        for row in np.flatnonzero(rows.is_trade & (np.abs(gaps) > FARTHEST_PRICE))[-1:]:
            odd_trades.append((ledger.where(own[row]), symbol, float(np.exp(gaps[row]))))
        # A run as of an earlier day counts the shares of that day.
        to_come = np.prod([each.ratio for each in splits if each.date > quotes.dates[-1]])
        factor[own] /= to_come
        if to_come != 1 or newest is not quotes:
            last_day = newest._replace(levels=newest.levels * to_come)
            prices[symbol] = replace(prices[symbol], points={(): last_day})
        applied += decisions
    data = replace(data, grids={**data.grids, PRICE.name: prices})
    return Restated(_multiplied(ledger, factor).rows(~is_booked), data, applied, odd_trades)


def price_names(securities: Securities) -> Texts:
    """Return the price of which each security counts units, or ""."""
    counting = [
        name
        for name, each in INSTRUMENTS.items()
        if each.symbol_kind is PRICE and each.sized_by[0] == "quantity"
    ]
    names = securities.symbol
    if "underlying" in securities.columns:
        names = np.where(securities.term("underlying") != "", securities.term("underlying"), names)
    return np.where(np.isin(securities.type, counting), names, "")


def rewritten(
    ledger: Ledger, by_row: np.ndarray, change: Callable[[Securities, np.ndarray], Securities]
) -> Ledger:
    """Return the ledger with terms that `change` makes from a value that is given for each row."""
    codes, values = pd.factorize(by_row)
    pairs, security = np.unique(ledger.security * len(values) + codes, return_inverse=True)
    old = pairs // len(values)
    securities = change(ledger.securities[old], values[pairs % len(values)])
    changed = replace(ledger, securities=securities, desks=ledger.desks[old], security=security)
    return joined([changed], trades=True)


def _multiplied(ledger: Ledger, factor: Floats) -> Ledger:
    """An option on ten new shares at a tenth of the strike is worth what the old one was."""
    if (factor == 1).all():
        return ledger
    ledger = replace(ledger, quantity=ledger.quantity * factor, price=ledger.price / factor)
    quoted = [name for name in ledger.securities.columns if TERMS[name].unit is QUOTE]

    def divided(securities: Securities, ratio: Floats) -> Securities:
        changed = securities.with_terms(**{name: securities.term(name) / ratio for name in quoted})
        return _as_relisted(changed, ratio != 1)

    return rewritten(ledger, factor, divided) if quoted else ledger


def _as_relisted(securities: Securities, is_restated: Bools) -> Securities:
    """Give a restated option the name and rounded strike under which later rows hold it."""
    names = price_names(securities)
    right, expiry = securities.term("right"), securities.term("expiry")
    symbol, strike = securities.symbol.copy(), securities.term("strike").copy()
    ids = securities.id.copy()
    for row in np.flatnonzero(is_restated & ~np.isnan(strike)):
        same = (names == names[row]) & (right == right[row]) & (expiry == expiry[row])
        for later in np.flatnonzero(same & ~is_restated & (np.abs(strike - strike[row]) < 0.01))[
            :1
        ]:
            for column in (symbol, strike, ids):
                column[row] = column[later]
    return replace(securities, id=ids).with_terms(symbol=symbol, strike=strike)


def _rows_by_price(ledger: Ledger) -> Iterator[tuple[str, Ints]]:
    codes, names = pd.factorize(price_names(ledger.securities))
    order = np.argsort(codes[ledger.security], kind="stable")
    ends = np.cumsum(np.bincount(codes[ledger.security], minlength=len(names)))
    return zip(names, np.split(order, ends[:-1]), strict=True)


def _in_newest_shares(quotes: Quotes, splits: Sequence[CorporateAction]) -> Quotes:
    for split in splits:
        if not split.in_closes:
            ratio = np.where(quotes.dates < split.date, split.ratio, 1)
            quotes = quotes._replace(levels=quotes.levels / ratio)
    return quotes


def _is_booked_on(date: np.datetime64, split: CorporateAction) -> bool:
    return bool(-_BOOKED_WITHIN <= date - split.date <= _BOOKED_WITHIN + split.slack)


def _booked_split(
    ledger: Ledger, own: Ints, entries: Ints, splits: Sequence[CorporateAction], quotes: Quotes
) -> CorporateAction | None:
    """Return the split for which a broker has booked new shares, or None if they are for none."""
    date = ledger.date[entries[0]]
    shares = ledger.securities.type[ledger.security[own]] == Stock.name
    rows = own[shares & rows_before(ledger, date)[own]]
    held = ledger.quantity[rows].copy()
    for each in splits:
        if each.date < date - _BOOKED_WITHIN:
            held[ledger.date[rows] < each.date] *= each.ratio
            is_its_own = np.abs(ledger.date[rows] - each.date) <= _BOOKED_WITHIN
            held[is_its_own & (ledger.entry[rows] == NEW_SHARES)] = 0
    if not abs(before := np.nansum(held)) > 0:
        return None
    for each in splits:
        if _is_booked_on(date, each):
            return each
    after = before + ledger.quantity[entries].sum()
    # The fraction of a share is paid in cash.
    ratio = after and (
        round_ratio(after / before, 1e-3) or round_ratio(after / before, min(1 / abs(after), 0.05))
    )
    if not ratio or abs(after - before * ratio) >= 1:
        return None
    step = np.log(ratio)
    jumps = np.abs(np.diff(np.log(quotes.levels)) + step) < abs(step) / 4
    days = quotes.dates[1:][jumps & (np.abs(quotes.dates[1:] - date) <= _BOOKED_WITHIN)]
    symbol = ledger.securities.symbol[ledger.security[entries[0]]]
    return CorporateAction(
        "split", symbol, days[0] if len(days) else date, ratio, "", not len(days)
    )


class _Stated:
    """What a ledger's rows say that a share is worth, beside the closes."""

    def __init__(self, ledger: Ledger, data: MarketData, home: str) -> None:
        self._ledger = ledger
        self._data = data
        self._home = home
        self._is_share = (ledger.securities.type == Stock.name)[ledger.security]
        self.has_figures = self._is_share & ~(
            np.isnan(ledger.price) & np.isnan(ledger.market_value)
        )
        self._multiplier = ledger.securities.filled("multiplier")
        self._strike = ledger.securities.term("strike")
        self._currency = ledger.securities.currency
        self._dates, self._stamp = np.unique(ledger.described, return_inverse=True)
        self._stamps = self._dates[np.unique(self._stamp[ledger.entry == POSITION])]
        self._rates = cache(self._rates_of)

    def rows(self, symbol: str, own: Ints, quotes: Quotes) -> SymbolRows:
        ledger = self._ledger
        security = ledger.security[own]
        is_dated = not np.isnat(self._dates[0])
        dates = self._dates[self._stamp[own]] if is_dated else np.full(len(own), quotes.dates[-1])
        day = latest_rows(quotes.dates, dates)
        closes = np.where(day >= 0, quotes.levels[[day, np.maximum(day - 1, 0)]], np.nan)
        code = PRICE.grids(self._data)[symbol].currency or self._currency[security[0]]
        currency, unit = major_unit(code or self._home)
        rate = self._rates(currency)[self._stamp[own]]
        is_share = self._is_share[own]
        with np.errstate(divide="ignore", invalid="ignore"):
            each = ledger.market_value[own] / ledger.quantity[own] / self._multiplier[security]
            by_value = np.log(np.abs(each) / (closes * unit * rate))
            by_price = np.log(ledger.price[own] / closes)
            by_strike = np.log(self._strike[security] / closes[0])
        by_price[by_price < np.log(unit) / 2] -= np.log(unit)  # pounds, where the closes are pence
        return SymbolRows(
            dates,
            security,
            ledger.quantity[own],
            ledger.entry[own] != POSITION,
            np.where(is_share & np.isfinite(by_value), by_value, np.nan),
            np.where(is_share & np.isfinite(by_price), by_price, np.nan),
            by_strike,
            self._stamps if is_dated else dates[:1],
            is_dated,
        )

    def _rates_of(self, currency: str) -> Floats:
        """Return a currency's value on each of the ledger's dates, or NaN."""
        dates: Dates = np.where(np.isnat(self._dates), np.datetime64("9999-01-01"), self._dates)
        try:
            factor = Factor(FX.name, currency.upper())
            return FX.daily(factor, self._data, self._home, np.append(dates[0], dates)).levels
        except InputError:
            return np.full(len(dates), np.nan)
