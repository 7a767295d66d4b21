"""The two ways in which a risk factor moves: by a ratio, or by a difference."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats, Ints

Moves = Floats
"""Scenarios by factors. Each factor's move follows the `MoveRule` of its kind."""

Path = Callable[[int, Ints], Floats]
"""Gives the moves in the first so many days of each scenario, as scenarios by some factors."""

LARGEST_RATE_SHOCK = 0.2
_TOTAL_LOSS = -50.0  # the log move that stands for a shock of −1


class MoveRule(ABC):
    """How levels, users' shocks and shown figures relate to moves, which add up over days."""

    is_relative: ClassVar[bool]

    @abstractmethod
    def between(self, before: Floats, after: Floats) -> Floats:
        """Return the move from one level to another."""

    @abstractmethod
    def of_shock(self, name: str, shock: float) -> float:
        """Return the move for a user's shock to the factor `name`, or raise InputError."""

    @abstractmethod
    def shown(self, moves: Floats) -> Floats:
        """Return moves as a user would write them in a shock."""


class _LogRatio(MoveRule):
    is_relative = True

    def between(self, before: Floats, after: Floats) -> Floats:
        return np.log(after / before)

    def of_shock(self, name: str, shock: float) -> float:
        return float(np.log1p(shock)) if shock > -1 else _TOTAL_LOSS

    def shown(self, moves: Floats) -> Floats:
        return np.expm1(moves)


class _Difference(MoveRule):
    is_relative = False

    def between(self, before: Floats, after: Floats) -> Floats:
        return after - before

    def of_shock(self, name: str, shock: float) -> float:
        if abs(shock) > LARGEST_RATE_SHOCK:
            raise InputError(
                f"a shock of {shock:g} to {name} is {shock * 1e4:,.0f} basis points; "
                "write 100 basis points as 0.01"
            )
        return shock

    def shown(self, moves: Floats) -> Floats:
        return moves


LOG_RATIO: MoveRule = _LogRatio()
DIFFERENCE: MoveRule = _Difference()
