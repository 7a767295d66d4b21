"""Which of a file's tables are its holdings, and not summaries, trades or a look-through."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.interactive_brokers import BASE_SUMMARY
from varflow.data.readers.positions.sections import fields
from varflow.data.readers.positions.tables import Sheet, frame_sheet
from varflow.data.readers.positions.trade_lists import refuse_trades
from varflow.data.readers.positions.vocabulary import HEADERS, OF_TRADES
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.errors import InputError

_SAME_FUND = 0.02  # a look-through is valued at the prices of the holdings, and not the funds'
_SAME_SUM = 1e-5


def holding_tables(
    sheets: Sequence[Sheet], chosen: Mapping[str, str], known: Container[str]
) -> tuple[list[tuple[Sheet, Columns]], list[str]]:
    """Return the tables that are most like holdings with their columns, and what is left out."""
    ranked = []
    for sheet in sheets:
        try:
            columns = Columns(sheet.table, chosen, known)
        except InputError:
            continue
        ranked.append((_rank(columns), sheet, columns))
    if not ranked:  # the table with the most headers that we know says what is wrong
        likeliest = max(sheets, key=lambda each: len(fields(each.table.headers)))
        refuse_trades(likeliest.table)
        Columns(likeliest.table, chosen, known)
    best = max(rank for rank, *_ in ranked)
    tables = [(sheet, columns) for rank, sheet, columns in ranked if rank == best]
    for sheet, _ in tables:
        refuse_trades(sheet.table)
    said = []
    for sheet in sheets:
        table = sheet.table
        if not len(table) or any(sheet is each for each, _ in tables):
            continue
        if (balances := _balances(sheet)) is not None:
            tables.append((balances, Columns(balances.table)))
        else:
            headers = ", ".join(filter(None, table.headers))[:40]
            said.append(f"not holdings: the table from row {table.rows[0]} ({headers})")
    return tables, said


def _rank(columns: Columns) -> tuple[bool, ...]:
    found = columns.found
    is_valued = "market_value" in found
    is_traded = any(map(OF_TRADES.search, columns.table.headers))
    is_counted = "quantity" in found or "symbol" in fields(columns.table.headers)
    return bool(len(columns.table)), not is_traded, is_counted, is_valued


def _balances(sheet: Sheet) -> Sheet | None:
    """Return a table of closing cash by currency as one of positions."""
    table = sheet.table
    places = [table.find(HEADERS[field]) for field in ("currency", "balance")]
    if places[0] is None or places[1] is None:
        return None
    amounts = table.numbers_or_faults(places[1])[0]
    rows = pd.DataFrame({"symbol": table.text(places[0]), "quantity": amounts, "type": "cash"})
    kept = ~np.isnan(amounts)
    if (own := kept & (rows["symbol"] != BASE_SUMMARY).to_numpy()).any():
        kept = own
    rows = rows[kept].replace(BASE_SUMMARY, "Cash").assign(market_value=amounts[kept])
    found = frame_sheet(rows, table.name)
    found.table.rows = table.rows[kept]
    return replace(found, is_titled=False)


def without_repeats(tables: Sequence[tuple[Sheet, Ledger]]) -> tuple[list[Ledger], list[str]]:
    """Return the ledgers of a file's tables, and a word on each that only repeats an earlier one.

    A table with no date takes that of the others.
    """
    dates = np.concatenate([ledger.date for _, ledger in tables] or [np.array([], "M8[D]")])
    dates = dates[~np.isnat(dates)]
    kept: list[Ledger] = []
    said = []
    for sheet, ledger in tables:
        if len(dates) and not ledger.is_dated:
            ledger = replace(ledger, date=np.full(len(ledger.date), dates.max()))
        if any(_looks_through(ledger, each, is_titled=sheet.is_titled) for each in kept):
            said.append(
                f"that the table from row {ledger.line[0]} is left out, since it adds up to what "
                "is above it, as a look-through or a list of lots does"
            )
        else:
            kept.append(ledger)
    return kept, said


def _looks_through(later: Ledger, earlier: Ledger, *, is_titled: bool) -> bool:
    """Under the file's title again it need only come near. Else it may be another account."""
    if later.is_dated and later.date[0] != earlier.date[0]:
        return False
    own = np.nansum(later.stated_value)
    sums = np.append(earlier.stated_value, np.nansum(earlier.stated_value))
    if is_titled:
        return bool(own and np.isclose(sums, own, rtol=_SAME_FUND).any())
    is_near = np.isclose(sums, own, rtol=_SAME_SUM, atol=0.05)
    is_finer = len(later.date) > len(earlier.date)
    return bool(own and is_finer and is_near[-1])
