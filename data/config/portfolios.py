"""The `[[portfolios]]` tables."""

from typing import Annotated

from pydantic import Field, field_validator

from varflow.data.config.base import Horizon, Name, Section
from varflow.riskmodels.core.errors import InputError

LONGEST_MATURITY = 100

Number = Annotated[float, Field(strict=True)]


class Position(Section):
    """`amount` is in currency, and negative for a short. A bond is held on a yield series, and
    has a `maturity` in years. `horizon` is the days that it would take to close the position."""

    symbol: Name
    amount: Number
    maturity: Number | None = None
    horizon: Horizon | None = None

    @field_validator("maturity")
    @classmethod
    def _in_years(cls, maturity: float | None) -> float | None:
        if maturity is not None and not 0 < maturity <= LONGEST_MATURITY:
            raise InputError(
                f"maturity {maturity:g} must be in years, above 0 and at most {LONGEST_MATURITY}"
            )
        return maturity


class Portfolio(Section):
    name: Name
    positions: tuple[Position, ...]

    @field_validator("positions")
    @classmethod
    def _holds_something(cls, positions: tuple[Position, ...]) -> tuple[Position, ...]:
        if not any(position.amount for position in positions):
            raise InputError("a portfolio needs at least one position with an amount other than 0")
        return positions
