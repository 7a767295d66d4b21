"""The keys that say what a source's series are to a book."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, field_validator, model_validator

from varflow.data.config.base import Section
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.fx import currency_code
from varflow.riskmodels.factors.risk_classes import check_risk_class

Currency = Annotated[str, AfterValidator(currency_code)]


class FactorOptions(Section):
    """A source as a book's risk factor. With `forecast` off it is market data alone.

    Exchange rates are units for one of `base`, or a single `pair` such as "EURUSD". A curve's
    `rates` are par yields or zero rates. `risk_class` and `liquidity_horizon` are for capital.
    """

    forecast: bool = True
    currency: Currency | None = None
    base: Currency | None = None
    pair: str | None = None
    rates: Literal["par", "zero"] = "par"
    risk_class: str | None = None
    liquidity_horizon: Literal[10, 20, 40, 60, 120] | None = None

    @model_validator(mode="after")
    def _known_class(self) -> Self:
        if self.risk_class is not None:
            check_risk_class(self.risk_class)
        return self

    @field_validator("pair")
    @classmethod
    def _two_currencies(cls, pair: str | None) -> str | None:
        if pair is None:
            return None
        if not (codes := re.fullmatch(r"([A-Z]{3})/?(?!\1)([A-Z]{3})", pair.upper())):
            raise InputError(f"{pair!r} is not a pair of currencies, such as 'EURUSD'")
        return codes[1] + codes[2]
