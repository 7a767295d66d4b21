"""Reading futures prices: a row for each date and contract. Each contract is a series."""

from collections import defaultdict

import numpy as np

from varflow.data.config.sources import PriceOptions
from varflow.data.market.bars import CLOSE, VALUE_FIELDS
from varflow.data.readers.prices.cleaning import clean
from varflow.data.readers.prices.price_file import PriceFile
from varflow.data.readers.prices.records import Records
from varflow.data.readers.tabular.grid import Grid
from varflow.data.readers.tabular.table import DATE_HEADERS, table_in
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.futures import FUTURES, contract_name, contract_of

_HEADERS = {
    "date": DATE_HEADERS,
    "symbol": ("contract", "contract_code", "symbol", "ticker", "code"),
    "close": ("settle", "settlement", "settlement_price", "close", "last", "price"),
}


def contracts_from_grid(grid: Grid, options: PriceOptions) -> PriceFile:
    """Return a series for each contract. One fault fails them all, as it would shift the queue."""
    headers = [[options.columns[x]] if x in options.columns else _HEADERS[x] for x in _HEADERS]
    table = table_in(grid, options, [name for names in headers for name in names])
    date, symbol, close = (table.require(list(names)) for names in headers)
    stamps = table.stamps(date)
    values = np.full((len(table), len(VALUE_FIELDS)), np.nan)
    values[:, CLOSE] = table.numbers(close)
    records = Records(stamps.days, stamps.times, values, table.rows)

    codes, texts = table.coded(symbol)
    rows = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(values[:, CLOSE])).tolist():
        if (contract := contract_of(texts[codes[row]])) is None:
            raise table.fault(symbol, row, "is no futures code, such as CLK2020 or CLK0")
        if np.isnat(stamps.days[row]):
            raise table.fault(date, row, "is not a date")
        rows[contract_name(contract.root, contract.delivery(stamps.days[row]))].append(row)
    if not rows:
        raise InputError(f"{table.name} has no price on any row")
    series = {
        name: clean(records.take(np.array(own)), name, FUTURES.source_kind, table.name)
        for name, own in rows.items()
    }
    return PriceFile(series=series, inferred=table.inferred)
