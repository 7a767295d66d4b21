"""The `[[limits]]` tables."""

from typing import TYPE_CHECKING, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from varflow.data.config.base import Horizon, Level, Name, Section
from varflow.data.config.factors import Currency
from varflow.riskmodels.capital.measures import CapitalMeasure
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.base import TENOR
from varflow.riskmodels.instruments.registry import SENSITIVITIES

ForecastMeasure = Literal["var", "es"]
if TYPE_CHECKING:
    Measure = str
else:
    Measure = Literal[ForecastMeasure, *SENSITIVITIES, CapitalMeasure]


class Limit(Section):
    """The most that one figure of a series, desk or credit book may be, in that figure's units.

    `var` caps the VaR. `max` caps another `measure`, or the loss in a stress `scenario`. A
    `currency`, or a `tenor`, narrows a DV01 or CS01 to those rows of `key_rates`.
    """

    series: Name
    var: float | None = Field(default=None, gt=0, strict=True)
    max: float | None = Field(default=None, gt=0, strict=True)
    measure: Measure = "var"
    scenario: Name | None = None
    level: Level | None = None
    horizon: Horizon | None = None
    estimator: Name | None = None
    holding_method: Name | None = None
    currency: Currency | None = None
    tenor: str | None = None

    @property
    def ceiling(self) -> float:
        return self.var or self.max or 0.0

    @property
    def figure(self) -> str:
        """What is capped, as the `measure` column of `limits` names it."""
        if self.scenario is not None:
            return f"scenario {self.scenario}"
        return " ".join(filter(None, [self.measure, self.currency, self.tenor]))

    @property
    def caps_a_forecast(self) -> bool:
        return self.figure in get_args(ForecastMeasure)

    def check_suits_an_instrument(self) -> None:
        """Refuse a ceiling that was meant as a percentage or an amount."""
        if self.ceiling >= 1:
            raise InputError("an instrument's VaR is a decimal log return, so 3% is written 0.03")

    def check_suits_a_credit_book(self) -> None:
        """Refuse the keys and measures that only a forecast series has."""
        if self.horizon or self.holding_method:
            raise InputError("a credit book has no horizon or holding method")
        if not self.caps_a_forecast:
            raise InputError(f"a credit book has a VaR and an ES, and no {self.figure}")

    @field_validator("tenor")
    @classmethod
    def _known_tenor(cls, tenor: str | None) -> str | None:
        if tenor is None:
            return None
        if (years := TENOR.parse(tenor.upper())) is None:
            raise InputError(f"{tenor!r} is not a tenor, such as '6M' or '10Y'")
        return TENOR.label(years)

    @model_validator(mode="after")
    def _caps_one_figure(self) -> Self:
        if (self.currency or self.tenor) and self.measure not in ("dv01", "cs01"):
            raise InputError('`currency` and `tenor` are for measure = "dv01" or "cs01"')
        if self.scenario is not None and self.measure != "var":
            raise InputError("give a `measure` or a `scenario`, not both")
        if self.figure != "var" and (self.max is None or self.var is not None):
            raise InputError(f"give the limit on {self.figure} as `max`, and leave out `var`")
        if (self.var is None) == (self.max is None):
            raise InputError("give the limit as `var`, or as `max` with a `measure` or `scenario`")
        of_forecast = self.level or self.horizon or self.estimator or self.holding_method
        if of_forecast and not self.caps_a_forecast:
            raise InputError(f"{self.figure} has no level, horizon, estimator or holding method")
        return self
