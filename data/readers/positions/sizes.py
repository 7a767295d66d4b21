"""How much of its contract each row of a position table holds, and on which side."""

import re

import numpy as np

from varflow.data.market.exchanges import BY_CURRENCY
from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.vocabulary import SCALED, SIDES, SIZES
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.instruments.positions import Positions


def sizes_of(
    columns: Columns, contracts: Positions, contract: Ints, cash_lines: Bools, home: str
) -> tuple[Floats, Floats, Floats]:
    """Each row's quantity or else its amount, and a value to check a quantity against.

    `contract` is each row's index into the `contracts`, of which some are `cash_lines`.
    """
    table = columns.table
    future, forward = ((contracts.type == kind)[contract] for kind in ("future", "forward"))
    quantity, amount = _net_quantity(columns), columns.numbers("amount")
    # Brokers give a margined contract's market value as its notional, as its gain, or as 0.
    value = np.where(future, columns.figures("notional"), columns.figures("market_value"))
    # A forward is worth next to nothing, so the units that its value fixed would be noise.
    stated = np.where(forward, np.nan, np.where(np.isnan(amount), value, amount))
    # The units of a broker's cash line or sweep fund need not be units of the currency.
    quantity = np.where(
        cash_lines[contract] & ~np.isnan(stated) & (quantity != stated), np.nan, quantity
    )
    if (lacking := np.isnan(quantity) & np.isnan(stated)).any():
        row, place = (
            int(lacking.argmax()),
            next(columns.found[s] for s in SIZES if s in columns.found),
        )
        hint = "; a future or forward needs its `quantity`" if future[row] or forward[row] else ""
        raise table.fault(place, row, f"gives the position no size{hint}")

    by_amount, short = np.isnan(quantity), _shorts(columns)
    foreign = ~np.isin(contracts.currency, ["", home])[contract] | ("currency" not in columns.found)
    by_value = by_amount & np.isnan(amount)
    refuse_scaled(table, columns.found.get("quantity"))
    for field, rows in {
        "amount": by_amount & ~by_value,
        "market_value": by_value & ~future,
        "notional": by_value & future,
    }.items():
        if rows.any():
            refuse_scaled(table, columns.found[field])
            _refuse_other_currency(columns, field, rows, foreign, home)
    quantity, stated = (np.where(short, -np.abs(size), size) for size in (quantity, stated))
    return quantity, np.where(by_amount, stated, np.nan), np.where(by_amount, np.nan, stated)


def _net_quantity(columns: Columns) -> Floats:
    """A table may have its longs and its shorts in two columns."""
    quantity, short = columns.numbers("quantity"), np.abs(columns.numbers("short_quantity"))
    if "short_quantity" not in columns.found or "long" not in columns.header("quantity").lower():
        return quantity
    return np.where(np.isnan(short), quantity, np.nan_to_num(quantity) - short)


def _shorts(columns: Columns) -> Bools:
    side = columns.text("side")
    if (odd := side.where(lambda text: normalised(text) not in SIDES)).any():
        raise columns.table.fault(
            columns.found["side"], int(odd.argmax()), "is neither long nor short"
        )
    typed_short = columns.text("type").where(lambda text: text.lower() == "short")
    return typed_short | side.where(lambda text: SIDES[normalised(text)] < 0)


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
    if (wrong := rows & (bool(others) | (foreign & ("local" in header.lower())))).any():
        raise columns.table.fault(
            columns.found[field],
            int(wrong.argmax()),
            f"is not in the book's currency; give a `quantity`, or an `amount` in {home}",
        )
