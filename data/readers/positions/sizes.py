"""How much of its security each row of a position table holds, and on which side."""

import re
from typing import Any, NamedTuple

import numpy as np

from varflow.data.market.exchanges import BY_CURRENCY
from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.terms import Held, declaring
from varflow.data.readers.positions.vocabulary import SCALED, SIDES, SIZES
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.books.stand_ins import is_derivative
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Floats, Texts
from varflow.riskmodels.instruments.base import Instrument
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS


class Sizes(NamedTuple):
    """Each row's `quantity` or else its `amount`, and a `market_value` to check it against.

    A future's `market_value` is its notional. `stated_value` is the value column on every row.
    """

    quantity: Floats
    amount: Floats
    market_value: Floats
    stated_value: Floats


def sizes_of(columns: Columns, held: Held, home: str) -> Sizes:
    """Return each row's size, from the columns that its instrument is sized by."""
    table = columns.table
    types = held.securities.type[held.security]
    given = {
        "quantity": _net_quantity(columns),
        "amount": columns.numbers("amount"),
        "market_value": columns.figures("market_value"),
        "notional": columns.figures("notional"),
    }
    units = _Size(len(table))
    worth = _Size(len(table))
    can_size = np.zeros(len(table), dtype=bool)
    for name in set(held.securities.type):
        instrument = _sized_as(name)
        rows = (held.securities.type == name)[held.security]
        for field in instrument.sized_by:
            is_worth = field in (*instrument.amounts, instrument.value_column)
            (worth if is_worth else units).fill(rows, field, given[field])
        can_size |= rows & ~np.isnan(worth.figures)
        if instrument.value_column:
            worth.fill(rows, instrument.value_column, given[instrument.value_column])
    # The units of a broker's cash line or sweep fund need not be units of the currency.
    is_balance = held.cash_lines[held.security] & can_size & (units.figures != worth.figures)
    by_amount = np.isnan(units.figures) | is_balance
    is_empty = by_amount & ~can_size & (given["market_value"] == 0) & columns.dashes("quantity")
    units.figures[is_empty] = 0
    by_amount &= ~is_empty
    if (lacking := by_amount & ~can_size).any():
        row = int(lacking.argmax())
        wanted = _sized_as(types[row]).sized_by
        place = next(columns.found[each] for each in (*wanted, *SIZES) if each in columns.found)
        hint = "" if "market_value" in wanted else f"; a {types[row]} needs its `{wanted[0]}`"
        raise table.fault(place, row, f"gives the position no size{hint}")

    currency = held.securities.currency
    foreign = ~np.isin(currency, ["", home])[held.security] | ("currency" not in columns.found)
    for field in given:
        if (rows := by_amount & (worth.fields == field)).any():
            _refuse_other_currency(columns, field, rows, foreign, home)
        if field == "quantity" or rows.any() or (units.fields == field).any():
            refuse_scaled(table, columns.found.get(field))
    short = _shorts(columns, held)
    quantity, stated = (np.where(short, -np.abs(x.figures), x.figures) for x in (units, worth))
    return Sizes(
        quantity=np.where(by_amount, np.nan, quantity),
        amount=np.where(by_amount, stated, np.nan),
        market_value=np.where(by_amount, np.nan, stated),
        stated_value=_signed(given["market_value"], types, short | (quantity < 0)),
    )


class _OtherDerivative:
    """A contract that we have no model of. A stand-in for it needs the notional."""

    sized_by = ("quantity", "amount", "notional", "market_value")
    amounts = ("amount",)
    value_column = "notional"


def _sized_as(name: str) -> Instrument[Any] | type[Instrument[Any]] | type[_OtherDerivative]:
    is_other = is_derivative(np.array([name], dtype=object))[0]
    return INSTRUMENTS.get(name, _OtherDerivative if is_other else Instrument)


def _signed(values: Floats, types: Texts, short: Bools) -> Floats:
    """Some files leave a short's value unsigned. That of a contract may be a gain or a loss."""
    is_owned = np.isin(types, ["stock", "cash", "bond", "floater", "linker", "option"])
    return np.where(short & is_owned, -np.abs(values), values)


class _Size:
    """Each row's first figure of one sort, and the field that gave it."""

    def __init__(self, count: int) -> None:
        self.figures = np.full(count, np.nan)
        self.fields = np.full(count, "", dtype="U16")

    def fill(self, rows: Bools, field: str, figures: Floats) -> None:
        new = rows & np.isnan(self.figures) & ~np.isnan(figures)
        self.figures[new] = figures[new]
        self.fields[new] = field


def _net_quantity(columns: Columns) -> Floats:
    """A table may have its longs and its shorts in two columns, or its pledged shares apart."""
    quantity, short = columns.numbers("quantity"), np.abs(columns.numbers("short_quantity"))
    if "pledged" in columns.found and "available" in columns.header("quantity").lower():
        return quantity + np.nan_to_num(columns.numbers("pledged"))
    if "short_quantity" not in columns.found or "long" not in columns.header("quantity").lower():
        return quantity
    return np.where(np.isnan(short), quantity, np.nan_to_num(quantity) - short)


def _shorts(columns: Columns, held: Held) -> Bools:
    """Return the rows that say that they are short.

    A header such as `direction` is not the side of a row whose instrument has a term of that name.
    """
    side = columns.text("side")
    is_side = np.ones(len(columns.table), dtype=bool)
    for name, place in columns.found.items():
        if name in TERMS and place == columns.found.get("side"):
            is_side &= ~declaring(name, held.securities.type)[held.security]
    if (odd := is_side & side.where(lambda text: normalised(text) not in SIDES)).any():
        raise columns.table.fault(
            columns.found["side"], int(odd.argmax()), "is neither long nor short"
        )
    typed_short = columns.text("type").where(lambda text: text.lower() == "short")
    return typed_short | (is_side & side.where(lambda text: SIDES.get(normalised(text), 0) < 0))


def refuse_scaled(table: Table, place: int | None) -> None:
    if place is not None and SCALED.search(header := table.headers[place]):
        raise InputError(
            f"{table.name}: {header!r} is in thousands, millions or percent; give the "
            "figures in full"
        )


def _refuse_other_currency(
    columns: Columns, field: str, rows: Bools, foreign: Bools, home: str
) -> None:
    """An amount is in the book's currency, and its header may say that it is not."""
    header = columns.header(field)
    others = set(re.findall("[A-Z]{3}", header)) & BY_CURRENCY.keys() - {home}
    if field == "market_value":
        others = set()  # it is converted once the rates are known
    if (wrong := rows & (bool(others) | (foreign & ("local" in header.lower())))).any():
        raise columns.table.fault(
            columns.found[field],
            int(wrong.argmax()),
            f"is not in the book's currency; give a `quantity`, or an `amount` in {home}",
        )
