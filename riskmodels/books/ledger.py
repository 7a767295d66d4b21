"""What position files say, before anything is known of the market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints
from varflow.riskmodels.instruments.positions import Positions

_BY_ROW = ("date", "contract", "quantity", "amount", "price", "market_value", "file", "line")


@dataclass(frozen=True, eq=False)
class Ledger:
    """The rows of position files, by ascending `date`, which is NaT on all rows or on none.

    `contracts` are the distinct things that desks hold, each with a quantity of 1, sorted by their
    terms so that the order of rows changes no sum. Every other array has an entry for each row, NaN
    where it is blank. A row has a `quantity` or an `amount`. `file` is an index into `files`.
    One that is read back from a version has the `proxy_dates` on which its proxies were chosen.
    """

    contracts: Positions
    files: Sequence[str]
    date: Dates
    contract: Ints
    quantity: Floats
    amount: Floats
    price: Floats
    market_value: Floats
    file: Ints
    line: Ints
    proxy_dates: Mapping[str, np.datetime64] = field(default_factory=dict)

    @property
    def is_dated(self) -> bool:
        return not np.isnat(self.date[0])

    @cached_property
    def first_rows(self) -> Ints:
        """The row in which each contract first appears."""
        rows = np.full(len(self.contracts), len(self.contract))
        np.minimum.at(rows, self.contract, np.arange(len(self.contract)))
        return rows

    def where(self, row: int) -> str:
        return f"{self.files[self.file[row]]}, row {self.line[row]}"

    def rows(self, kept: Bools) -> "Ledger":
        """Some of the rows, with only the contracts that they hold."""
        if kept.all():
            return self
        columns = {name: getattr(self, name)[kept] for name in _BY_ROW}
        held, columns["contract"] = np.unique(columns["contract"], return_inverse=True)
        return replace(self, contracts=self.contracts[held], **columns)


def joined(parts: Sequence[Ledger], *, trades: bool = False) -> Ledger:
    """One ledger in order of date, with each contract once. Two files may share a date but not a
    position on it, which would be counted twice, unless the later ones are `trades`."""
    written = {
        name: np.concatenate([getattr(part.contracts, name) for part in parts])
        for name in vars(parts[0].contracts)
    }
    same = pd.DataFrame(written).groupby(list(written), dropna=False).ngroup().to_numpy()
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_ROW}
    sizes = [len(part.date) for part in parts]
    for name, counts in (
        ("contract", [len(p.contracts) for p in parts]),
        ("file", [len(p.files) for p in parts]),
    ):
        columns[name] += np.repeat(np.cumsum([0, *counts[:-1]]), sizes)
    order = np.argsort(columns["date"].view(np.int64), kind="stable")
    columns = {name: column[order] for name, column in columns.items()}
    contract = same[columns["contract"]]
    contracts = Positions(**written)[np.unique(same, return_index=True)[1]]
    files = [name for part in parts for name in part.files]
    chosen = {symbol: date for part in parts for symbol, date in part.proxy_dates.items()}
    ledger = Ledger(contracts, files, **columns | {"contract": contract}, proxy_dates=chosen)
    if not ledger.is_dated and not np.isnat(ledger.date[-1]):
        raise InputError(
            f"{files[ledger.file[0]]} has no date, and {files[ledger.file[-1]]} has one"
        )
    if not trades:
        _refuse_repeats(ledger)
    return ledger


def _refuse_repeats(ledger: Ledger) -> None:
    day = ledger.date.view(np.int64)
    if not ((np.diff(ledger.file) != 0) & (np.diff(day) == 0)).any():
        return
    rows = pd.DataFrame({"day": day, "contract": ledger.contract, "file": ledger.file})
    repeats = np.flatnonzero(rows.duplicated(["day", "contract"]) & ~rows.duplicated())
    if len(repeats):
        row = int(repeats[0])
        first = int(np.argmax((day == day[row]) & (ledger.contract == ledger.contract[row])))
        when = f"on {ledger.date[row]}" if ledger.is_dated else "with no date"
        raise InputError(
            f"{ledger.where(row)}: {ledger.contracts.symbol[ledger.contract[row]]} is also held "
            f"{when} in {ledger.where(first)}; remove one of the two files"
        )
