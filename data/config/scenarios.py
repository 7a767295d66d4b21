"""The user's own stress tests."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from varflow.data.config.base import Name, Section
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.scenarios.episodes import Period
from varflow.riskmodels.scenarios.shocks import Shocks


class Scenario(Section):
    """A `[[scenarios]]` table: either `shocks` to named factors, or the moves between two dates."""

    name: Name
    shocks: dict[str, Annotated[float, Field(strict=True)]] = Field(default_factory=dict)
    predict: bool = False
    first: date | None = Field(default=None, alias="from")
    last: date | None = Field(default=None, alias="to")

    @field_validator("shocks", mode="before")
    @classmethod
    def _dotted_symbols(cls, shocks: Any) -> Any:
        """TOML reads the bare key in `SHEL.L = -0.1` as a table within a table."""
        if not isinstance(shocks, dict):
            return shocks
        flat: dict[str, Any] = {}
        for name, shock in shocks.items():
            if isinstance(shock, dict):
                flat |= {f"{name}.{end}": x for end, x in cls._dotted_symbols(shock).items()}
            else:
                flat[name] = shock
        return flat

    @model_validator(mode="after")
    def _shocks_or_dates(self) -> Self:
        if bool(self.shocks) == bool(self.first or self.last):
            raise InputError("give either `shocks`, or `from` and `to`")
        if not self.shocks and not (self.first and self.last and self.first < self.last):
            raise InputError("give `from` and a later `to`: the move is from close to close")
        if self.predict and not self.shocks:
            raise InputError("`predict` goes with `shocks`: a range of dates moves every factor")
        for name, shock in self.shocks.items():
            if shock < -1:
                raise InputError(
                    f"the shock to {name} is {shock:g}; write a fall of 20% as -0.2, "
                    "and one of 50 basis points as -0.005"
                )
        return self

    def definition(self) -> Shocks | Period:
        if self.first and self.last:
            return Period(self.name, self.first, self.last)
        return Shocks(self.name, self.shocks, self.predict)


def check_names(scenarios: Iterable[Scenario]) -> None:
    for name, count in Counter(each.name for each in scenarios).items():
        if count > 1:
            raise InputError(f"{count} scenarios are named {name!r}")
