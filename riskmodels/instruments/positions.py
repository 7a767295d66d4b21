"""Positions as columns, so that all those of one type are valued at once."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints

Texts = NDArray[np.object_]


def _column(default: object, dtype: object) -> Any:
    return field(metadata={"default": default, "dtype": dtype})


@dataclass(frozen=True, eq=False)
class Positions:
    """One entry a position in each array. What a position lacks is "", NaN or NaT.

    The units are the position file's: `coupon`, `fixed_volatility` and `dividend_yield` are in
    percent, and `spread` in basis points. The file's `volatility` is split in two: a symbol goes
    in `volatility` and a figure in `fixed_volatility`. `currency` is never a minor unit such as
    pence. `style` is whatever the file says of early exercise or calls, in lower case.
    """

    symbol: Texts = _column("", object)
    quantity: Floats = _column(np.nan, float)
    type: Texts = _column("stock", object)
    desk: Texts = _column("", object)
    currency: Texts = _column("", object)
    multiplier: Floats = _column(1.0, float)
    proxy: Texts = _column("", object)
    coupon: Floats = _column(np.nan, float)
    frequency: Floats = _column(2.0, float)
    maturity: Dates = _column("NaT", "datetime64[D]")
    spread: Floats = _column(0.0, float)
    right: Texts = _column("", object)
    strike: Floats = _column(np.nan, float)
    expiry: Dates = _column("NaT", "datetime64[D]")
    volatility: Texts = _column("", object)
    fixed_volatility: Floats = _column(np.nan, float)
    dividend_yield: Floats = _column(0.0, float)
    style: Texts = _column("", object)

    @classmethod
    def of(cls, **columns: Any) -> Self:
        """From lists or single values. `symbol` sets the length, and the rest have defaults."""
        count, given = len(columns["symbol"]), dict(columns)
        arrays = {
            each.name: np.full(
                count, given.pop(each.name, each.metadata["default"]), each.metadata["dtype"]
            )
            for each in fields(cls)
        }
        return cls(**arrays, **given)

    def __len__(self) -> int:
        return len(self.symbol)

    def __getitem__(self, rows: Ints | Bools) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})
