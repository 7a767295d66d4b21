"""Positions as columns, so that all those of one type are valued at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints

Texts = NDArray[np.object_]


_NO_DATE = np.datetime64("NaT", "D")
DEFAULTS: Mapping[str, Any] = {
    **dict.fromkeys(["symbol", "desk", "currency", "proxy", "right", "volatility", "style"], ""),
    **dict.fromkeys(["quantity", "coupon", "strike", "fixed_volatility"], np.nan),
    **{"type": "stock", "multiplier": 1.0, "frequency": 2.0, "spread": 0.0, "dividend_yield": 0.0},
    **{"maturity": _NO_DATE, "expiry": _NO_DATE},
}


@dataclass(frozen=True, eq=False)
class Positions:
    """One entry a position in each array. What a position lacks is "", NaN or NaT.

    The units are the position file's: `coupon`, `fixed_volatility` and `dividend_yield` are in
    percent, and `spread` in basis points. The file's `volatility` is split in two: a symbol goes
    in `volatility` and a figure in `fixed_volatility`. `currency` is never a minor unit such as
    pence. `style` is whatever the file says of early exercise or calls, in lower case.
    """

    symbol: Texts
    quantity: Floats
    type: Texts
    desk: Texts
    currency: Texts
    multiplier: Floats
    proxy: Texts
    coupon: Floats
    frequency: Floats
    maturity: Dates
    spread: Floats
    right: Texts
    strike: Floats
    expiry: Dates
    volatility: Texts
    fixed_volatility: Floats
    dividend_yield: Floats
    style: Texts

    @classmethod
    def of(cls, **columns: Any) -> Self:
        """From lists or single values. `symbol` sets the length, and the rest have defaults."""
        arrays, count = {}, len(columns["symbol"])
        for name, values in {**DEFAULTS, **columns}.items():
            default = DEFAULTS[name]
            kind = object if isinstance(default, str) else np.asarray(default).dtype
            arrays[name] = np.full(count, values, kind)
        return cls(**arrays)

    def __len__(self) -> int:
        return len(self.symbol)

    def __getitem__(self, rows: Ints | Bools) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})
