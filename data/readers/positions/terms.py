"""The distinct contracts that the rows of a position table hold."""

import re
from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from varflow.data.market.exchanges import BY_CURRENCY
from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.vocabulary import CASH, FEATURES, NO, TYPES
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.tabular.numbers import is_number
from varflow.riskmodels.core.numerics import Bools, Ints
from varflow.riskmodels.instruments.positions import DEFAULTS, Positions

_TEXTS = ("symbol", "desk", "type", "currency", "proxy", "right", "volatility", "style", "name")
_NUMBERS = ("multiplier", "frequency", "spread", "strike")
_PERCENTS = ("coupon", "dividend_yield")
_DATES = ("maturity", "expiry")
NO_SYMBOL = "(blank)"


def contracts_of(
    columns: Columns, known: Container[str], home: str
) -> tuple[Positions, Ints, Bools]:
    """The contracts, each record's index into them, and which of them are cash lines that are not
    named by their currency. `known` has the symbols with market data."""
    fields = [*_TEXTS, *_NUMBERS, *_PERCENTS, *_DATES, *FEATURES]
    coded = {field: columns.text(field) for field in fields if field in columns.found}
    index = np.zeros(len(columns.table), dtype=np.int64)
    for each in coded.values():
        index = pd.factorize(index * len(each.texts) + each.codes)[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))

    def texts(field: str) -> np.ndarray:
        return coded[field].at(firsts) if field in coded else np.full(len(firsts), "", dtype=object)

    given: dict[str, Any] = {field: texts(field) for field in _TEXTS}
    names, written_types = given.pop("name"), given["type"]
    given["type"] = [TYPES.get(normalised(text), text.lower()) or "stock" for text in written_types]
    given["desk"] = [
        "/".join(filter(None, map(str.strip, each.split("/")))) for each in given["desk"]
    ]
    given["right"] = [text.lower() for text in given["right"]]
    given["style"] = np.array([text.lower() for text in given["style"]], dtype=object)
    for feature in FEATURES:
        given["style"][[text.lower() not in NO for text in texts(feature)]] = feature
    terms = Positions.of(quantity=1.0, **given)
    terms.symbol[terms.symbol == ""] = [name or NO_SYMBOL for name in names[terms.symbol == ""]]

    cash_lines = np.zeros(len(terms), dtype=bool)
    for row, symbol in enumerate(terms.symbol):
        if symbol in known and symbol not in BY_CURRENCY:
            # A money-market fund with prices of its own, or a broker's "cash" account.
            terms.type[row] = "stock" if terms.type[row] == "cash" else terms.type[row]
        elif terms.type[row] == "cash" or (
            not written_types[row] and symbol not in known and _reads_as_cash(symbol, names[row])
        ):
            currency = _cash_currency(symbol, names[row], terms.currency[row], home)
            cash_lines[row] = currency != symbol.upper()
            terms.type[row], terms.symbol[row] = "cash", currency
            terms.currency[row] = "" if cash_lines[row] else terms.currency[row]
    return _with_figures(terms, columns, index, firsts), index, cash_lines


def _reads_as_cash(symbol: str, name: str) -> bool:
    return (
        symbol in BY_CURRENCY
        or bool(CASH.search(symbol))
        or (bool(CASH.search(name)) and not re.fullmatch(r"[A-Z]{1,4}", symbol))
    )


def _cash_currency(symbol: str, name: str, stated: str, home: str) -> str:
    if symbol.upper() in BY_CURRENCY or (
        re.fullmatch("[A-Z]{3}", symbol) and stated in ("", symbol)
    ):
        return symbol.upper()
    words = re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])", f"{symbol} {name}")
    dollars = "USD" if re.search(r"(?i)u\.?s\.? dollar", f"{symbol} {name}") else ""
    return next((word for word in words if word in BY_CURRENCY), stated or dollars or home)


def _with_figures(terms: Positions, columns: Columns, index: Ints, firsts: Ints) -> Positions:
    """A stock's row may fill the columns of bonds and options with anything: they are not read."""
    table, figures = columns.table, {}
    is_plain = np.isin(terms.type, ["stock", "cash"])
    for field in (*_NUMBERS, *_PERCENTS, "volatility"):
        if (place := columns.found.get(field)) is None:
            continue
        values, unreadable = table.numbers_or_faults(place, percent=field not in _NUMBERS)
        read = np.full(len(terms), field == "multiplier") | ~is_plain
        if field != "volatility" and (faulty := unreadable & read[index]).any():
            raise table.fault(place, int(faulty.argmax()), "is not a number")
        if field == "multiplier" and (faulty := values <= 0).any():
            raise table.fault(place, int(faulty.argmax()), "must be above 0")
        field = "fixed_volatility" if field == "volatility" else field
        figures[field] = np.where(read & ~np.isnan(values[firsts]), values[firsts], DEFAULTS[field])
    for field in _DATES:
        if field in columns.found and not is_plain.all():
            figures[field] = np.where(
                is_plain, DEFAULTS[field], table.dates(columns.found[field])[firsts]
            )
    terms.volatility[is_plain | [is_number(text) for text in terms.volatility]] = ""
    terms.style[is_plain], terms.right[is_plain] = "", ""
    return replace(terms, **figures)
