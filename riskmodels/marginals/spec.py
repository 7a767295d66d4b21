"""Which marginal model: a mean, a volatility and an error law."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

from varflow.riskmodels.core.errors import InputError, unknown

Mean = Literal["zero", "constant", "ar", "arma"]
Volatility = Literal["garch", "gjr", "egarch"]
Distribution = Literal["normal", "t", "skewt"]

MOST_LAGS = 20

_CHOICES = {
    "mean": get_args(Mean),
    "volatility": get_args(Volatility),
    "distribution": get_args(Distribution),
}
# Keyed by the lower-case letters and digits of what users write.
_SPELLINGS = {
    "none": "zero",
    "const": "constant",
    "arma11": "arma",
    "garch11": "garch",
    "egarch11": "egarch",
    "gjr11": "gjr",
    "gjrgarch": "gjr",
    "gjrgarch11": "gjr",
    "gaussian": "normal",
    "norm": "normal",
    "student": "t",
    "studentt": "t",
    "studentst": "t",
    "skewedt": "skewt",
    "skewstudent": "skewt",
}


@dataclass(frozen=True)
class ModelSpec:
    """`lags` is the order of an "ar" mean. `hold_back` keeps the window's first returns out of
    the likelihood, so that models with fewer lags are compared on the same observations."""

    mean: Mean = "constant"
    volatility: Volatility = "garch"
    distribution: Distribution = "t"
    lags: int = 1
    hold_back: int = 0

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if getattr(self, key) not in choices:
                raise InputError(unknown(key, str(getattr(self, key)), choices))
        if not 1 <= self.lags <= MOST_LAGS:
            raise InputError(f"lags must be 1 to {MOST_LAGS}, not {self.lags}")
        if self.lags != 1 and self.mean != "ar":
            raise InputError(f'lags = {self.lags} needs mean = "ar", not {self.mean!r}')
        # One spelling for one model, so that equal models share their fits.
        object.__setattr__(self, "hold_back", max(self.hold_back, self.order))

    @property
    def order(self) -> int:
        """How many past returns the mean reads."""
        return self.lags if self.mean in ("ar", "arma") else 0

    @property
    def label(self) -> str:
        """Such as AR(1)-GARCH-t."""
        mean = {"ar": f"AR({self.lags})", "arma": "ARMA(1,1)"}.get(self.mean, self.mean)
        return f"{mean}-{self.volatility.upper()}-{self.distribution}"

    def options(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in (*_CHOICES, "lags")}

    def with_options(self, options: Mapping[str, Any]) -> Self:
        """The model with the parts that a user named, in any usual spelling, such as "AR(2)"."""
        changes: dict[str, Any] = {
            key: _spelled(options[key], _CHOICES[key]) for key in _CHOICES if key in options
        }
        if order := re.fullmatch(r"ar\W?(\d+)\W?", changes.get("mean", ""), re.IGNORECASE):
            changes.update(mean="ar", lags=int(order[1]))
        if "lags" in options and changes.setdefault("lags", options["lags"]) != options["lags"]:
            raise InputError(f"mean {options['mean']!r} contradicts lags = {options['lags']}")
        return replace(self, **changes, hold_back=0)


def _spelled(text: str, choices: tuple[str, ...]) -> str:
    bare = re.sub(r"[\W_]", "", text.casefold())
    meant = _SPELLINGS.get(bare, bare)
    return meant if meant in choices else text
