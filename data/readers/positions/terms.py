"""The distinct contracts that the rows of a position table hold."""

from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from varflow.data.readers.positions.cash import mark_cash
from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.vocabulary import FEATURES, NO, NO_SYMBOL, TYPES
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.tabular.numbers import is_number
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.instruments.positions import DEFAULTS, Positions

_TEXTS = ("symbol", "desk", "type", "currency", "proxy", "right", "volatility", "style", "name")
_NUMBERS = ("multiplier", "frequency", "spread", "strike")
_PERCENTS = ("coupon", "dividend_yield")
_DATES = ("maturity", "expiry")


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

    cash_lines = mark_cash(terms, columns, firsts, known, home)
    _mark_derivatives(terms, written_types == "", columns.figures("strike")[firsts])
    return _with_figures(terms, columns, index, firsts), index, cash_lines


def _mark_derivatives(terms: Positions, untyped: Bools, strike: Floats) -> None:
    """A row with a right or a strike is no stock, even if it states no type. One with both is an
    option even if its asset class is equity."""
    has_right = np.isin(terms.right, ["call", "c", "put", "p"])
    derivative = untyped & (has_right | (strike > 0))
    derivative |= (terms.type == "stock") & has_right & (strike > 0)
    kinds = np.where((terms.type == "cash") & ~has_right, "forward", "option")
    terms.type[derivative] = kinds[derivative].tolist()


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
