"""The `[[portfolios]]` tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from varflow.data.config.base import Horizon, Name, Section
from varflow.data.config.factors import Currency
from varflow.data.config.locations import Located, Location
from varflow.data.config.sources import ReadOptions
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.fx import major_unit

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


class Portfolio(ReadOptions, Located):
    """Constant amounts as `positions`, or a traded book read from the files at `path`.

    A traded book is kept in `currency`, on the days of `calendar`: an exchange, or a symbol whose
    dates to use. `pnl` is a file of the P&L that its desks report, and `nav` of its net assets.
    `columns` gives the header of
    some fields, and `securities` is a file of terms and labels. A row with a value and no model is
    held on the series `stand_in`, up to the share `max_stand_in` of gross. `spreads` names the
    source that moves the bonds of each rating. The `trades` are summed onto the positions, and
    `quantities` says whether old files are restated for later splits.
    """

    name: Name
    positions: tuple[Position, ...] = ()
    path: Location | None = None
    trades: Location | None = None
    quantities: Literal["as_traded", "adjusted"] | None = None
    currency: Currency | None = None
    calendar: Name | None = None
    pnl: Location | None = None
    nav: Location | None = None
    columns: dict[str, str] | None = None
    securities: Location | None = None
    stand_in: Name | None = None
    max_stand_in: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None
    spreads: dict[str, Name] = Field(default_factory=dict)
    volatility: Name | None = None
    time_passes: bool | None = None
    download: Literal["yahoo"] | None = None
    always_held: bool = False

    @property
    def is_traded(self) -> bool:
        return self.path is not None or self.trades is not None

    def as_fund(self) -> Self:
        """Return the settings under a legal test, in which time passes unless they say not."""
        unset = self.is_traded and self.time_passes is None
        return self.model_copy(update={"time_passes": True}) if unset else self

    @field_validator("positions")
    @classmethod
    def _holds_something(cls, positions: tuple[Position, ...]) -> tuple[Position, ...]:
        if not any(position.amount for position in positions):
            raise InputError("a portfolio needs at least one position with an amount other than 0")
        return positions

    @field_validator("currency")
    @classmethod
    def _is_major(cls, currency: str | None) -> str | None:
        if currency and (major := major_unit(currency)[0]) != currency:
            raise InputError(f"a book is kept in {major}, not in {currency}")
        return currency

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if bool(self.positions) == self.is_traded:
            raise InputError("give either `positions` or the `path` of position files, or `trades`")
        for key, declared in type(self).model_fields.items():
            is_set = getattr(self, key) != declared.get_default(call_default_factory=True)
            if self.positions and is_set and key not in ("name", "positions"):
                raise InputError(f"`{key}` is for a book that is read from a `path`")
        return self
