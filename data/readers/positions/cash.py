"""Which rows of a position table are cash, and in which currency."""

import re
from collections.abc import Container

import numpy as np

from varflow.data.market.exchanges import BY_CURRENCY
from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.vocabulary import CASH, CURRENCY_NAME, NO_SYMBOL, currency_in
from varflow.data.readers.securities.identifiers import described_debt, listed_option
from varflow.riskmodels.core.numerics import Bools, Ints, Texts

_FAR_FROM_PAR = 50
_MONEY_FUND = re.compile(r"[A-Z]{2,3}XX\**|\w+\*\*")


def mark_cash(
    symbols: Texts,
    kinds: Texts,
    currencies: Texts,
    columns: Columns,
    firsts: Ints,
    known: Container[str],
    home: str,
) -> Bools:
    """Give the cash among some securities its symbol, type and currency, in place.

    Return which of it was not named by its currency. `firsts` has the first record of each
    security, and `known` the symbols with market data.
    """
    names, types = (columns.text(field).at(firsts) for field in ("name", "type"))
    quantity, price, value = (
        columns.figures(field)[firsts] for field in ("quantity", "price", "market_value")
    )
    unit_value = value / np.where(quantity != 0, quantity, np.nan)
    at_par = np.where(np.isnan(unit_value), price == 1, np.abs(unit_value - 1) < 1e-3)
    no_units = np.isnan(quantity) & np.isnan(price) & ~np.isnan(value)
    is_debt = (price > 50) | columns.text("maturity").where(bool)[firsts]
    price = np.where(np.isnan(price), unit_value, price)
    cash_lines = np.zeros(len(symbols), dtype=bool)
    for row, (symbol, name, stated) in enumerate(zip(symbols, names, currencies, strict=True)):
        if symbol in known and symbol not in BY_CURRENCY:
            is_cash = False  # a money-market fund with prices of its own, or a "cash" account
        elif not types[row]:
            is_cash = symbol not in known and _reads_as_cash(symbol, name, stated)
        else:
            is_cash = kinds[row] == "cash"
        # Some brokers' `Type` is that of the account, so the word "Cash" alone proves nothing.
        if is_cash and types[row].lower() in ("", "cash") and not np.isnan(quantity[row]):
            # Fund houses price a balance at 100, but then each unit is worth 1.
            is_dear = unit_value[row] > _FAR_FROM_PAR and not _reads_as_cash(symbol, name, stated)
            is_dear &= price[row] == 100 and symbol.upper() != stated
            is_cash = not (is_dear or _is_security(symbol, name, stated, price[row], home))
        if not is_cash and symbol not in known:
            has_ticker = bool(re.fullmatch(r"[A-Z0-9.:/-]{1,8}( [A-Z]{2})?", symbol))
            is_sweep = _MONEY_FUND.fullmatch(symbol) or not (has_ticker or is_debt[row])
            is_cash = bool(at_par[row] and is_sweep and kinds[row] in ("stock", "cash"))
            # A futures account's cash has the type of the account.
            is_cash |= bool(no_units[row] and CASH.search(symbol) and kinds[row] != "stock")
        if is_cash:
            currency = _currency(symbol, name, stated, home)
            cash_lines[row] = currency != symbol.upper()
            kinds[row], symbols[row] = "cash", currency
            currencies[row] = "" if cash_lines[row] else stated
        elif kinds[row] == "cash":
            kinds[row] = "stock"
    return cash_lines


def _reads_as_cash(symbol: str, name: str, stated: str) -> bool:
    return (
        symbol in BY_CURRENCY
        or bool(CASH.search(symbol))
        or (bool(CASH.search(name)) and not re.fullmatch(r"[A-Z]{1,4}", symbol))
        or (
            symbol == name
            and bool(CURRENCY_NAME.fullmatch(name))
            and bool(stated or currency_in(name))
        )
    )


def _is_security(symbol: str, name: str, stated: str, price: float, home: str) -> bool:
    """Whether a row that passes for cash is something with a price of its own, which we lack."""
    if symbol.upper() in (*BY_CURRENCY, stated) or name.upper() == f"{symbol} CASH":
        return False
    if listed_option(symbol) or described_debt(name):  # which may be priced at 1 or 100
        return True
    if np.isnan(price):
        is_code = re.fullmatch("[A-Za-z]{3}", symbol)
        return not (is_code or _reads_as_cash(symbol, name, stated) or symbol == NO_SYMBOL)
    if abs(price - 1) < 0.005 or price == 100:
        return False
    # The price of a foreign balance is its exchange rate.
    is_balance = CASH.search(symbol) or symbol in (name, NO_SYMBOL) or _codes_in(name)
    return not (is_balance and _currency(symbol, name, stated, home) != home)


def _currency(symbol: str, name: str, stated: str, home: str) -> str:
    if symbol.upper() in BY_CURRENCY or (
        re.fullmatch("[A-Z]{3}", symbol) and stated in ("", symbol)
    ):
        return symbol.upper()
    named = currency_in(name) or currency_in(symbol)
    return next(iter(_codes_in(f"{symbol} {name}")), stated or named or home)


def _codes_in(text: str) -> list[str]:
    words = re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])", text)
    return [word for word in words if word in BY_CURRENCY]
