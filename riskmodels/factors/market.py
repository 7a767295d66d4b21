"""Risk factors, and their levels on one day."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.instruments.positions import Positions

FactorKind = Literal["price", "fx", "volatility", "rate"]

Moves = Floats
"""Scenarios by factors: differences of zero rates, in decimals, and log ratios of all others."""

HOME = 0
"""The column of the book's own currency, whose level is always 1 and whose move is always 0."""


class Factor(NamedTuple):
    """A price or volatility by its symbol, a currency by its code, or a zero rate by its curve's
    symbol and its `tenor` in years. A price is one factor for each `proxy` that positions give."""

    kind: FactorKind
    name: str
    tenor: float = 0.0
    proxy: str = ""


class Curve(NamedTuple):
    """A zero curve's ascending tenors, in years, and the column of each."""

    tenors: Floats
    columns: Ints


class Factors:
    """The risk factors of a book, in the order of the columns of its levels and moves.

    `discount_curves` names the curve of each currency that has one.
    """

    def __init__(
        self,
        currency: str,
        factors: Iterable[Factor],
        discount_curves: Mapping[str, str] | None = None,
    ) -> None:
        self.currency = currency
        self.all = tuple(dict.fromkeys([Factor("fx", currency), *factors]))
        self.discount_curves = dict(discount_curves or {})
        self._columns: dict[tuple[str, str, float, str], int] = {
            factor: column for column, factor in enumerate(self.all)
        }
        points: dict[str, list[tuple[float, int]]] = {}
        for column, factor in enumerate(self.all):
            if factor.kind == "rate":
                points.setdefault(factor.name, []).append((factor.tenor, column))
        self.curves = {
            name: Curve(*map(np.array, zip(*sorted(each), strict=True)))
            for name, each in points.items()
        }

    def __len__(self) -> int:
        return len(self.all)

    def prices(self, positions: Positions) -> Ints:
        """The column of each position's price, or of its underlying's."""
        pairs = zip(positions.symbol, positions.proxy, strict=True)
        return np.array([self._columns["price", name, 0.0, proxy] for name, proxy in pairs], int)

    def columns(self, kind: Literal["fx", "volatility"], names: Iterable[str]) -> Ints:
        """The column of each currency or volatility. An empty name gets one that never moves."""
        return np.array(
            [self._columns[kind, name, 0.0, ""] if name else HOME for name in names], int
        )


@dataclass(frozen=True, eq=False)
class Market:
    """The level of every factor at one day's close.

    A price is the close in its own currency, and a currency's level is the value of one unit in
    the book's. Volatilities and continuously compounded zero rates are decimals.
    """

    date: np.datetime64
    factors: Factors
    levels: Floats
