"""The keys that say what a source's series are to a book."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from varflow.data.config.base import Section
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.futures import FUTURES
from varflow.riskmodels.factors.fx import currency_code
from varflow.riskmodels.factors.risk_classes import check_risk_class
from varflow.riskmodels.factors.volatility import VOLATILITY

Currency = Annotated[str, AfterValidator(currency_code)]


class FactorOptions(Section):
    """A source as a book's risk factor. With `forecast` off it is market data alone.

    Exchange rates are units for one of `base`, or a single `pair` such as "EURUSD". A curve's
    `rates` are par yields, zero rates, par swap rates or real par yields, and a future's price
    `moves` by differences or ratios. `risk_class` and `liquidity_horizon` are for capital.
    A volatility may be one `tenor` of its symbol, and implied volatilities take `beta` of its move.
    """

    forecast: bool = True
    currency: Currency | None = None
    base: Currency | None = None
    pair: str | None = None
    rates: Literal["par", "zero", "swap", "real"] = "par"
    risk_class: str | None = None
    liquidity_horizon: Literal[10, 20, 40, 60, 120] | None = None
    tenor: str | None = None
    moves: Literal["difference", "ratio"] | None = None
    beta: float | None = Field(default=None, ge=0, le=5)

    @model_validator(mode="before")
    @classmethod
    def _named_by_tenor(cls, keys: Any) -> Any:
        """Each tenor is stored as a symbol of its own, such as "VIX 3M"."""
        if not (isinstance(keys, dict) and "kind" in cls.model_fields):
            return keys
        for key in ("tenor", "beta"):
            if keys.get(key) is not None and keys.get("kind") != VOLATILITY.source_kind:
                raise InputError(f'`{key}` is for kind = "{VOLATILITY.source_kind}"')
        if keys.get("moves") is not None and keys.get("kind") != FUTURES.source_kind:
            raise InputError(f'`moves` is for kind = "{FUTURES.source_kind}"')
        if (tenor := keys.get("tenor")) is None:
            return keys
        if not isinstance(symbol := keys.get("symbol"), str):
            raise InputError("a source with a `tenor` needs the `symbol` that its tenors share")
        if (years := VOLATILITY.axes[0].parse(str(tenor).upper())) is None:
            raise InputError(f"{tenor!r} is not a tenor, such as '9D', '1M' or '1Y'")
        return {**keys, "symbol": VOLATILITY.label(VOLATILITY.locate(symbol)[0], (years,))}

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
