"""What every type of instrument offers. Each method takes all the positions of the type."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Literal, NamedTuple

from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.instruments.market import Market, Moves
from varflow.riskmodels.instruments.positions import Positions, Texts


class Need(NamedTuple):
    """Market data that positions need: one name each, or "" where a position needs none.

    A `curve` is named by its symbol, and a `discount` curve by its currency.
    """

    kind: Literal["price", "fx", "volatility", "curve", "discount"]
    names: Texts


class Sensitivities(NamedTuple):
    """By position, in the book's currency."""

    delta: Floats
    gamma: Floats
    vega: Floats
    dv01: Floats


class Instrument(ABC):
    """A type of position. `symbol_names` says what its `symbol` is, and so where its currency
    comes from. The P&L of a type that `scales` is in proportion to the size of the moves."""

    symbol_names: Literal["price", "currency", "curve"] = "price"
    scales = True

    def faults(self, positions: Positions) -> Mapping[str, Bools]:
        """Why positions cannot be valued as they are written, and which. Those reach no other
        method."""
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
