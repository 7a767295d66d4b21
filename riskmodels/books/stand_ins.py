"""Rows that have a stated value and no model: set aside if worthless, or held as stand-ins."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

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
from varflow.riskmodels.instruments.terms import DATE, TEXT

_DERIVATIVE = r"swap|option|forward|future|\bcfd|^fx\b"
_OF_CURRENCIES = r"^cash$|forward|currency|^fx\b"
_REMEDY = re.compile(r"; (add|did you|give|name)|\. Its|, only ")
_AT_THE_MONEY = 0.5


class RowValues(NamedTuple):
    """What is known of each row of a ledger without a model, in the book's currency or NaN.

    `worth` is its value, and `rates` has that of one unit of its own currency.
    """

    worth: Floats
    rates: Floats


def is_derivative(types: Texts) -> Bools:
    """Return which types count by their notional, whether or not varflow has a model of them."""
    return _matching(_DERIVATIVE, types)


def with_stand_ins(
    name: str,
    ledger: Ledger,
    data: MarketData,
    home: str,
    settings: Mapping[str, Any],
    values: RowValues,
) -> tuple[Ledger, list[Notice]]:
    """Return the ledger with no worthless line that lacks a model, and with stand-ins for the
    rest if its `settings` have a `stand_in`. Securities and rows keep their places."""
    series = settings.get("stand_in")
    securities = ledger.securities
    is_contract = is_derivative(securities.type)[ledger.security]
    is_doubtful = (securities.label(REASON) != "") | (securities.type != "stock")
    if not series and not (is_doubtful[ledger.security] & ~np.isnan(values.worth)).any():
        return ledger, []

    errors = resolve(completed(ledger, data, home, settings), data, home).errors
    is_held = (errors != "")[ledger.security] & (ledger.quantity != 0)
    notices = []
    if (aside := is_held & (values.worth == 0) & ~is_contract).any():
        lines = listed(securities.symbol[ledger.security[aside]])
        text = f"{name}: set aside, as they are worth nothing and have no model: {lines}"
        notices.append(note("worthless", name, text))
        ledger = replace(ledger, quantity=np.where(aside, 0, ledger.quantity))
        is_held &= ~aside

    size = np.where(is_contract, _notionals(ledger, values.rates), values.worth)
    chosen = ledger.in_any(is_held) & ~ledger.in_any(is_held & np.isnan(size))
    if not chosen.any():
        return ledger, notices
    if series not in PRICE.grids(data):
        return ledger, [*notices, _without_a_series(name, series, data, int(chosen.sum()))]

    has_rate = ~ledger.in_any(np.isnan(values.rates))
    curves = RATE.discount_curves(data, home)
    securities = _as_stand_ins(securities, chosen, has_rate, str(series), home, curves)
    causes = TEXT.array(len(errors), [_REMEDY.split(each)[0] for each in errors])
    securities = securities.with_labels(**{REASON: np.where(chosen, causes, errors)})
    rows = chosen[ledger.security]
    size = np.nan_to_num(size)
    units = size / np.where(securities.currency[ledger.security] == home, 1, values.rates)
    figures: dict[str, Any] = {
        "quantity": np.where(is_contract, units, np.nan),
        "amount": np.where(is_contract, np.nan, size),
        "price": np.nan,
        "market_value": np.where(is_contract, values.worth, np.nan),
    }
    changed: dict[str, Any] = {
        each: np.where(rows, x, getattr(ledger, each)) for each, x in figures.items()
    }
    return replace(ledger, securities=securities, **changed), notices


def _without_a_series(name: str, series: str | None, data: MarketData, count: int) -> Notice:
    if series:
        cause = unknown("symbol", series, PRICE.grids(data))
        text = f"{name}: nothing can stand in, since `stand_in` is an {cause}"
        return warning("stand_in_unknown", name, text)
    text = (
        f"{name}: {counted(count, 'position')} with no model can be held by the stated value; "
        "set the portfolio's `stand_in` to the symbol of an index"
    )
    return note("stand_in_possible", name, text)


def _notionals(ledger: Ledger, rates: Floats) -> Floats:
    """Return each derivative's notional in the book's currency, or NaN where its row has none."""
    own = ledger.securities

    def term(name: str) -> np.ndarray:
        return own.term(name)[ledger.security]

    rates = np.where(np.isnan(rates), 1 / own.figure(STATED_RATE)[ledger.security], rates)
    units = ledger.quantity * own.filled("multiplier")[ledger.security]
    of_currency = units * np.where(np.isnan(rates), term("strike"), rates)
    of_option = units * term("strike") * rates
    by_type = {
        "future": ledger.quantity * term("multiplier") * ledger.price * rates,
        "equity_swap": np.where(np.isnan(units), ledger.amount, units * ledger.price * rates),
        "swap": units * rates * np.where(np.isin(term("direction"), ["pay", "payer"]), -1, 1),
        **dict.fromkeys(["forward", "currency_option"], of_currency),
        **dict.fromkeys(["option", "future_option"], of_option),
    }
    cases = [(own.type == each)[ledger.security] for each in by_type]
    by_terms = np.select(cases, list(by_type.values()), np.nan)
    # For a future, or a contract that we have no model of, these two are the notional.
    stated = np.where(np.isnan(ledger.market_value), ledger.amount, ledger.market_value)
    stated = np.where(ledger.quantity < 0, -np.abs(stated), stated)
    is_stated = (own.type == "future") | ~np.isin(own.type, list(INSTRUMENTS))
    return np.where(is_stated[ledger.security] & ~np.isnan(stated), stated, by_terms)


def _as_stand_ins(
    own: Securities,
    chosen: Bools,
    has_rate: Bools,
    series: str,
    home: str,
    curves: Mapping[str, str],
) -> Securities:
    """Debt moves with a curve, a currency's contract with nothing, and the rest with `series`.

    One that lacks an exchange rate is held in the book's currency, and one that lacks a curve on
    that currency's.
    """
    of_currencies = _matching(_OF_CURRENCIES, own.type)
    currency = TEXT.array(len(own), [major_unit(each)[0].upper() for each in own.currency])
    currency[~has_rate | (currency == "") | of_currencies] = home
    duration = np.fmax(own.term("duration"), own.figure(STATED_DURATION))
    spread = own.term("spread_duration")
    is_debt = ~np.isnan(duration) | ~np.isnan(spread) | ~np.isnat(own.term("maturity"))
    is_debt &= ~of_currencies & (own.type != "stock") & (home in curves)
    spread = np.where(np.isnan(spread), np.where(is_derivative(own.type), 0, duration), spread)
    is_floating = (own.type == "floater") | (own.term("style") == "floating")
    right = own.term("right")
    delta = np.where(np.isin(right, ["p", "put"]), -_AT_THE_MONEY, _AT_THE_MONEY)
    proxy = np.where(own.proxy == "", series, own.proxy)
    # A symbol has one currency, so two listings that share a ticker need a name each.
    listings = set(zip(own.symbol, np.where(chosen, currency, ""), strict=True))
    counts = Counter(symbol for symbol, _ in listings)
    is_shared = np.array([counts[symbol] > 1 for symbol in own.symbol])
    terms = {
        "symbol": np.where(is_shared, own.symbol + " (" + currency + ")", own.symbol),
        "currency": currency,
        "proxy": np.where(is_debt | of_currencies, "", proxy),
        "proxy_delta": np.where(right != "", delta, own.term("proxy_delta")),
        "curve": np.where(is_debt & ~np.isin(currency, list(curves)), curves.get(home, ""), ""),
        "duration": np.where(is_debt, duration, np.nan),
        "spread_duration": np.where(is_debt, spread, np.nan),
        "maturity": np.where(is_debt, own.term("maturity"), DATE.blank),
        "coupon": np.fmax(own.term("coupon"), own.term("fixed_rate")),
        "style": np.where(is_floating, "floating", ""),
        **{name: own.term(name) for name in ("rating", "spread_curve", "convexity")},
    }
    columns = {
        name: np.where(chosen, TERMS[name].unit.array(len(own), terms.get(name)), own.term(name))
        for name in {*own.columns, *terms}
    }
    return replace(own, type=np.where(chosen, StandIn.name, own.type), columns=columns)


def _matching(pattern: str, types: Texts) -> Bools:
    return np.isin(types, [each for each in set(types) if re.search(pattern, each)])
