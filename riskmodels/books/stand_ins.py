"""Rows that have a stated value and no model: set aside if worthless, or held as stand-ins."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.completion import completed
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.resolve import resolve
from varflow.riskmodels.core.errors import unknown
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Bools, Floats, Texts
from varflow.riskmodels.core.text import counted, listed
from varflow.riskmodels.factors.data import MarketData
from varflow.riskmodels.factors.fx import major_unit
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS
from varflow.riskmodels.instruments.securities import (
    REASON,
    STATED_DURATION,
    STATED_RATE,
    Securities,
)
from varflow.riskmodels.instruments.stand_in import StandIn
from varflow.riskmodels.instruments.terms import TEXT

MAX_STAND_IN = 0.05
_MOST_NAMED = 5
_DERIVATIVE = re.compile(r"swap|option|forward|future|\bcfd|^fx\b")
_OF_CURRENCIES = re.compile(r"^cash$|forward|currency|^fx\b")
_AT_THE_MONEY = 0.5


def is_derivative(types: Texts) -> Bools:
    """Return which types count by their notional, whether or not varflow has a model of them."""
    return _matching(_DERIVATIVE, types)


def with_stand_ins(
    name: str,
    ledger: Ledger,
    data: MarketData,
    home: str,
    defaults: Mapping[str, Any],
    rates: Floats,
) -> tuple[Ledger, list[Notice]]:
    """Return the ledger with no worthless line that lacks a model, and with stand-ins if the book
    has the key `stand_in`. `rates` has the value of each row's own currency, or NaN.

    Securities and rows keep their places.
    """
    series = defaults.get("stand_in")
    securities = ledger.securities
    is_contract = is_derivative(securities.type)
    worth = np.where(np.isnan(ledger.stated_value), ledger.amount, ledger.stated_value)
    by_price = ledger.quantity * ledger.price * rates * _price_units(securities)[ledger.security]
    worth = np.where(np.isnan(worth), by_price, worth)
    is_worthless = (worth == 0) & ~is_contract[ledger.security]
    if not series and not is_worthless.any():
        return ledger, []

    errors = resolve(completed(ledger, data, home, defaults), data, home).errors
    lacking = errors != ""
    notices = []
    if (aside := is_worthless & lacking[ledger.security] & (ledger.quantity != 0)).any():
        lines = listed(securities.symbol[ledger.security[aside]])
        text = f"{name}: set aside, as they are worth nothing and have no model: {lines}"
        notices.append(note("worthless", name, text))
        ledger = replace(ledger, quantity=np.where(aside, 0, ledger.quantity))
    if not series or not lacking.any():
        return ledger, notices
    if series not in PRICE.grids(data):
        cause = unknown("symbol", series, PRICE.grids(data))
        text = f"{name}: nothing can stand in, since `stand_in` is an {cause}"
        return ledger, [*notices, warning("stand_in_unknown", name, text)]

    notional = _notionals(ledger, rates)
    size = np.where(is_contract[ledger.security], notional, worth)
    unsized = np.isnan(size) & (ledger.quantity != 0)
    chosen = lacking & (np.bincount(ledger.security[unsized], minlength=len(securities)) == 0)
    has_rate = np.bincount(ledger.security[np.isnan(rates)], minlength=len(securities)) == 0
    curves = RATE.discount_curves(data, home)
    securities = _as_stand_ins(securities, chosen, has_rate, series, home, curves)
    reasons = [re.split(r"; (add|did you|give|name)|\. Its", each)[0] for each in errors]
    securities = securities.with_labels(
        **{REASON: np.where(chosen, reasons, errors).astype(object)}
    )

    rows = chosen[ledger.security]
    by_notional = rows & is_contract[ledger.security]
    units = np.nan_to_num(
        notional / np.where(securities.currency[ledger.security] == home, 1, rates)
    )
    return replace(
        ledger,
        securities=securities,
        quantity=np.where(by_notional, units, np.where(rows, np.nan, ledger.quantity)),
        amount=np.where(by_notional, np.nan, np.where(rows, np.nan_to_num(worth), ledger.amount)),
        price=np.where(rows, np.nan, ledger.price),
        market_value=np.where(rows, np.where(by_notional, worth, np.nan), ledger.market_value),
    ), notices


def _price_units(securities: Securities) -> Floats:
    """Return what turns a quantity times a price into a value, or NaN where we cannot tell."""
    units = np.array([major_unit(each)[1] for each in securities.currency])
    return np.where(securities.type == "stock", units * securities.filled("multiplier"), np.nan)


def _notionals(ledger: Ledger, rates: Floats) -> Floats:
    """Return each derivative's notional in the book's currency, or NaN where its row has none."""
    securities = ledger.securities[ledger.security]
    rates = np.where(np.isnan(rates), 1 / securities.figure(STATED_RATE), rates)
    units = ledger.quantity * securities.filled("multiplier")
    is_future = securities.type == "future"
    is_stated = is_future | ~np.isin(securities.type, list(INSTRUMENTS))
    by_terms = np.select(
        [
            is_future,
            np.isin(securities.type, ["forward", "currency_option"]),
            _matching("option", securities.type),
            ~is_stated,
        ],
        [
            units
            * ledger.price
            * rates
            * np.where(np.isnan(securities.term("multiplier")), np.nan, 1),
            units * np.where(np.isnan(rates), securities.term("strike"), rates),
            units * securities.term("strike") * rates,
            units * rates * np.where(securities.term("direction") == "pay", -1, 1),
        ],
        np.nan,
    )
    stated = np.where(np.isnan(ledger.market_value), ledger.amount, ledger.market_value)
    stated = np.where(ledger.quantity < 0, -np.abs(stated), stated)
    return np.where(is_stated & ~np.isnan(stated), stated, by_terms)


def _as_stand_ins(
    own: Securities,
    chosen: Bools,
    has_rate: Bools,
    series: str,
    home: str,
    curves: Mapping[str, str],
) -> Securities:
    """Debt moves with a curve, a currency's contract with nothing, and the rest with `series`."""
    is_contract = is_derivative(own.type)
    of_currencies = _matching(_OF_CURRENCIES, own.type)
    currency = TEXT.array(len(own), [major_unit(each)[0].upper() for each in own.currency])
    currency[~has_rate | (currency == "") | of_currencies] = home
    duration = np.fmax(own.term("duration"), own.figure(STATED_DURATION))
    spread_duration = own.term("spread_duration")
    is_debt = ~np.isnan(duration) | ~np.isnan(spread_duration) | ~np.isnat(own.term("maturity"))
    is_debt &= ~of_currencies & (own.type != "stock") & (home in curves)
    is_option = _matching("option", own.type) & (own.term("right") != "")
    delta = np.where(np.isin(own.term("right"), ["p", "put"]), -_AT_THE_MONEY, _AT_THE_MONEY)
    terms = {
        "symbol": own.symbol,
        "currency": currency,
        "proxy": np.where(
            is_debt | of_currencies, "", np.where(own.proxy == "", series, own.proxy)
        ),
        "proxy_delta": np.where(is_option, delta, own.term("proxy_delta")),
        "curve": np.where(is_debt & ~np.isin(currency, list(curves)), curves.get(home, ""), ""),
        "duration": np.where(is_debt, duration, np.nan),
        "spread_duration": np.where(
            is_debt,
            np.where(
                np.isnan(spread_duration), np.where(is_contract, 0, duration), spread_duration
            ),
            np.nan,
        ),
        "maturity": np.where(is_debt, own.term("maturity"), TERMS["maturity"].unit.blank),
        "coupon": np.fmax(own.term("coupon"), own.term("fixed_rate")),
        "style": np.where(
            (own.type == "floater") | (own.term("style") == "floating"), "floating", ""
        ),
        **{name: own.term(name) for name in ("rating", "spread_curve", "convexity")},
    }
    # A symbol has one currency, so two listings that share a ticker need a name each.
    listings = Counter(
        symbol for symbol, _ in {*zip(own.symbol, np.where(chosen, currency, ""), strict=True)}
    )
    is_shared = np.array([listings[symbol] > 1 for symbol in own.symbol])
    terms["symbol"] = np.where(is_shared, own.symbol + " (" + currency + ")", own.symbol)
    columns = {
        name: np.where(chosen, TERMS[name].unit.array(len(own), terms.get(name)), own.term(name))
        for name in {*own.columns, *terms}
    }
    return replace(own, type=np.where(chosen, StandIn.name, own.type), columns=columns)


def _matching(pattern: re.Pattern[str] | str, types: Texts) -> Bools:
    return np.isin(types, [each for each in set(types) if re.search(pattern, each)])


def stand_in_notices(book: Book, most: float | None) -> Iterator[Notice]:
    """Say what stands in on the last day, and which desks have more of it than they may."""
    day = book.last_day
    entries = book.priced(day)
    held = book.holdings.security[entries]
    stands_in = book.securities.type[held] == StandIn.name
    if not stands_in.any():
        return
    size = np.abs(book.measured(Securities.exposures, entries, np.full(len(entries), day)))
    date = book.factor_history.dates[day].item()
    largest = np.flatnonzero(stands_in)[np.argsort(-size[stands_in], kind="stable")][:_MOST_NAMED]
    reasons = book.securities.label(REASON)[held[largest]]
    causes = [
        f"{book.ledger.where(book.holdings.row[entries[place]])}: {reason or 'its type says so'}"
        for place, reason in zip(largest, reasons, strict=True)
    ]
    more = "; the `positions` table has the rest" if stands_in.sum() > len(causes) else ""
    text = (
        f"{book.name}: stand-ins hold {counted(int(stands_in.sum()), 'position')}, "
        f"{size[stands_in].sum() / (size.sum() or 1):.1%} of gross: {'; '.join(causes)}{more}"
    )
    yield warning("stand_in", book.name, text, date)
    most = MAX_STAND_IN if most is None else most
    for name in book.series:
        own = book.securities_of(name)[held]
        if (standing := size[own & stands_in].sum()) > most * size[own].sum():
            text = (
                f"{name} is not whole: stand-ins are {standing / size[own].sum():.1%} of its "
                f"gross, and `max_stand_in` is {most:g}"
            )
            yield warning("stand_in_share", name, text, date)
