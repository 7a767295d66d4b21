"""The distinct securities that the rows of a position table hold, read by their declared terms."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.data.readers.positions.cash import mark_cash
from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.described import Figures, describe, told_apart
from varflow.data.readers.positions.vocabulary import (
    FEATURES,
    NO,
    NO_SYMBOL,
    currency_in,
    is_currency,
    type_named,
)
from varflow.data.readers.securities.master import SecurityMaster
from varflow.data.readers.tabular.numbers import is_number
from varflow.riskmodels.books.identity import KEY_FIELDS
from varflow.riskmodels.core.numerics import Bools, Floats, Ints, Texts
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS
from varflow.riskmodels.instruments.securities import (
    LABELS,
    STATED_DURATION,
    STATED_RATE,
    VALUED_IN,
    Securities,
)
from varflow.riskmodels.instruments.stand_in import StandIn
from varflow.riskmodels.instruments.terms import DATE, PERCENT, TEXT, Terms

_DESCRIBING = ("id", "desk", "type", "value_currency", *LABELS, *FEATURES)
# Figures that change each day, and are terms of a stand-in alone.
_DAILY = ("duration", "spread_duration", "convexity", "proxy_delta")
_MODELLED = INSTRUMENTS.keys() - {StandIn.name}


class Held(NamedTuple):
    """The distinct `securities` on their `desks`, and each record's `security` among them.

    `cash_lines` marks the cash that is not named by its currency.
    """

    securities: Securities
    desks: Texts
    security: Ints
    cash_lines: Bools


def securities_of(
    columns: Columns, known: Container[str], home: str, master: SecurityMaster | None = None
) -> Held:
    """Return what a table's records hold. `known` has the symbols with market data.

    A term is the row's, or else the securities file's, or else what the symbol or name says.
    """
    fields = [field for field in columns.found if field in TERMS or field in _DESCRIBING]
    index = np.zeros(len(columns.table), dtype=np.int64)
    may_stand_in = columns.text("type").where(lambda word: type_named(word) not in _MODELLED)
    for field in fields:
        coded = columns.text(field)
        codes = coded.codes * may_stand_in if field in _DAILY else coded.codes
        index = pd.factorize(index * len(coded.texts) + codes)[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))

    def texts(field: str) -> Texts:
        return columns.text(field).at(firsts)

    written = texts("symbol")
    for other in (texts("name"), texts("id"), NO_SYMBOL):
        written = np.where(written == "", other, written)
    symbols = written.copy()
    currencies = texts("currency")
    types = TEXT.array(len(firsts), [type_named(word) for word in texts("type")])
    cash_lines = mark_cash(symbols, types, currencies, columns, firsts, known, home)
    untyped = texts("type") == ""
    _mark_derivatives(types, untyped, texts("right"), columns.figures("strike")[firsts])

    has_terms = (texts("maturity") != "") & (texts("coupon") != "")
    types[untyped & has_terms & (types == "stock") & [each not in known for each in written]] = (
        "bond"
    )

    labels = {name: texts(name) for name in LABELS if name in columns.found}
    labels |= _of_the_valuation(columns, index)
    figures = Figures(*(columns.figures(field)[firsts] for field in Figures._fields))
    securities = Securities.of(id=texts("id"), type=types, symbol=symbols, currency=currencies)
    found = describe(securities.with_labels(**labels), written, figures, known, master)
    types = found.securities.type

    terms = {}
    for name in fields:
        is_term = name in TERMS and name not in ("symbol", "currency")
        if is_term and (read := _is_read(name, types)).any():
            terms[name] = _term(columns, name, read, index, firsts)
    for feature in FEATURES:
        marked = _is_read("style", types) & [text.lower() not in NO for text in texts(feature)]
        terms["style"] = np.where(marked, feature, terms.get("style", ""))
    securities = found.filling(terms)
    securities = told_apart(securities, figures, columns.text("date").codes[firsts])
    desks = ["/".join(filter(None, map(str.strip, desk.split("/")))) for desk in texts("desk")]
    return Held(securities, TEXT.array(len(firsts), desks), index, cash_lines & (types == "cash"))


def _of_the_valuation(columns: Columns, index: Ints) -> dict[str, Texts]:
    """Return the currency of each stated value, and what would serve a stand-in, as labels."""
    lasts = np.zeros(index.max() + 1, dtype=np.int64)
    np.maximum.at(lasts, index, np.arange(len(index)))
    found = {
        label: columns.figures(field)[lasts].astype(str).astype(object)
        for label, field in ((STATED_DURATION, "duration"), (STATED_RATE, "fx_rate"))
        if field in columns.found
    }
    if currency := currency_in(columns.header("market_value")):
        found[VALUED_IN] = TEXT.array(len(lasts), currency)
    elif "value_currency" in columns.found:
        codes = columns.text("value_currency").at(lasts)
        found[VALUED_IN] = TEXT.array(len(codes), [each * is_currency(each) for each in codes])
    return found


def declaring(name: str, types: Texts) -> Bools:
    """Return which of some types have a term."""
    return np.isin(types, [each for each, x in INSTRUMENTS.items() if name in x.terms.declared()])


def _is_read(name: str, types: Texts) -> Bools:
    """A row may fill the columns of other instruments with anything.

    Yet the published key covers its own fields on every type that has more than the common terms.
    """
    if name in Terms.declared():
        return np.ones(len(types), dtype=bool)
    if name in StandIn.terms.declared() and name not in KEY_FIELDS:
        return declaring(name, types) | ~np.isin(types, list(INSTRUMENTS))  # it may stand in
    if name in KEY_FIELDS:
        return ~np.isin(types, [each for each, x in INSTRUMENTS.items() if x.terms is Terms])
    return declaring(name, types)


def _term(columns: Columns, name: str, read: Bools, index: Ints, firsts: Ints) -> np.ndarray:
    """Return one term of each security.

    Where a term of text and one of figures share a column, each takes the cells that suit it.
    """
    table = columns.table
    place = columns.found[name]
    unit = TERMS[name].unit
    is_shared = any(
        at == place and other in TERMS and TERMS[other].unit.is_text != unit.is_text
        for other, at in columns.found.items()
    )
    if unit.is_text:
        cells = columns.text(name).at(firsts)
        kept = ["" if is_shared and is_number(cell) else cell for cell in cells]
        values = unit.array(len(kept), kept if unit is TEXT else [cell.lower() for cell in kept])
    elif unit is DATE:
        values = table.dates(place)[firsts]
    else:
        figures, unreadable = table.numbers_or_faults(place, percent=unit is PERCENT)
        if not is_shared and (faulty := unreadable & read[index]).any():
            raise table.fault(place, int(faulty.argmax()), "is not a number")
        if name == "multiplier" and (faulty := figures <= 0).any():
            raise table.fault(place, int(faulty.argmax()), "must be above 0")
        values = figures[firsts]
    return np.where(read, values, unit.blank)


def _mark_derivatives(types: Texts, untyped: Bools, rights: Texts, strike: Floats) -> None:
    """A row with a right or a strike is no stock, even if it states no type. One with both is an
    option even if its asset class is equity."""
    has_right = np.array([right.lower() in TERMS["right"].unit.words for right in rights], bool)
    derivative = untyped & (has_right | (strike > 0))
    derivative |= (types == "stock") & has_right & (strike > 0)
    kinds = np.where((types == "cash") & ~has_right, "forward", "option")
    types[derivative] = kinds[derivative].tolist()
