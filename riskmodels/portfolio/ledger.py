"""What position files say, before anything is known of the market."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints
from varflow.riskmodels.instruments.positions import Positions

_BY_ROW = ("date", "contract", "quantity", "amount", "price", "market_value", "file", "line")


@dataclass(frozen=True, eq=False)
class Ledger:
    """The rows of position files, by ascending `date`, which is NaT on all rows or on none.

    `contracts` are the distinct things that desks hold, each with a quantity of 1, in the order in
    which they first appear. Every other array has an entry for each row, NaN where it is blank. A
    row has a `quantity` or an `amount`. `file` is an index into `files`.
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

    @property
    def is_dated(self) -> bool:
        return not np.isnat(self.date[0])

    def where(self, row: int) -> str:
        return f"{self.files[self.file[row]]}, row {self.line[row]}"

    def rows(self, kept: Bools) -> "Ledger":
        """Some of the rows, with only the contracts that they hold."""
        if kept.all():
            return self
        columns = {name: getattr(self, name)[kept] for name in _BY_ROW}
        held, columns["contract"] = np.unique(columns["contract"], return_inverse=True)
        return replace(self, contracts=self.contracts[held], **columns)
