"""What every type of instrument offers. Each method takes all the positions of the type."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats
from varflow.riskmodels.factors.market import Market, Moves
from varflow.riskmodels.instruments.positions import Positions, Texts


class Need(NamedTuple):
    """Market data that positions need: one name each, or "" where a position needs none.

    A `curve` is named by its symbol, and a `discount` curve by its currency.
    """

    kind: Literal["price", "fx", "volatility", "curve", "discount"]
    names: Texts


class Sensitivities(NamedTuple):
    """By position, in the book's currency.

    When the price or currency that `symbol` names rises by a share x, the position gains about
    delta·x + gamma·x²/2. It gains `vega` when its volatility rises by one point, and `dv01` when
    every zero rate falls by one basis point.
    """

    delta: Floats
    gamma: Floats
    vega: Floats
    dv01: Floats


class Instrument(ABC):
    """A type of position. `symbol_names` says what its `symbol` is, and so where its currency
    comes from. The P&L of a type that `scales` is in proportion to the size of the moves. What
    time alone does to a type that `decays` is reported as decay, and to any other as carry."""

    symbol_names: Literal["price", "currency", "curve"] = "price"
    scales = True
    decays = False

    def faults(self, positions: Positions) -> Mapping[str, Bools]:
        """Why positions cannot be valued as they are written, and which. Those reach no other
        method."""
        return {}

    def cautions(self, positions: Positions, market: Market) -> Mapping[str, Bools]:
        """Risks that no factor stands for, and terms that look like slips, with their positions."""
        return {}

    @abstractmethod
    def needs(self, positions: Positions, currency: str) -> list[Need]:
        """The market data that value the positions in a book kept in `currency`."""

    @abstractmethod
    def value(self, positions: Positions, market: Market) -> Floats:
        """In the book's currency. It is in proportion to `quantity`."""

    def exposure(self, positions: Positions, market: Market) -> Floats:
        """The amount at stake, in the book's currency: the value, or a derivative's notional."""
        return self.value(positions, market)

    @abstractmethod
    def pnl(self, positions: Positions, market: Market, moves: Moves) -> Floats:
        """Scenarios by positions, in the book's currency, with time standing still."""

    @abstractmethod
    def sensitivities(self, positions: Positions, market: Market) -> Sensitivities:
        """Zero where a position has none."""

    def ends(self, positions: Positions) -> Dates:
        """The day of maturity or expiry, or NaT. From its close a position is worth nothing."""
        return np.full(len(positions), "NaT", dtype="datetime64[D]")

    def paid(self, positions: Positions, market: Market, until: np.datetime64) -> Floats:
        """The cash received after the market's day and up to `until`, if no factor moves."""
        return np.zeros(len(positions))

    def quote(self, positions: Positions, market: Market) -> Floats:
        """The price that a broker would show, in the position's own currency, or NaN for none."""
        if self.symbol_names != "price":
            return np.full(len(positions), np.nan)
        return market.levels[market.factors.prices(positions)]


def other_styles(
    positions: Positions, plain: Collection[str], kind: str, model: str
) -> dict[str, Bools]:
    """Faults that refuse by name each style, such as American, that is not among the `plain`."""
    return {
        f"this {kind} is {style!r}, and varflow values only those with {model}": (
            positions.style == style
        )
        for style in sorted(set(positions.style) - {"", *plain})
    }
