"""What the user says about a file of P&L and forecasts."""

import shlex
from dataclasses import dataclass, field

import numpy as np

from varflow.data.config.sources import ReadOptions
from varflow.riskmodels.core.bounds import check_horizon, check_level
from varflow.riskmodels.core.errors import InputError, unknown

LEAVE_OUT = "none"
SIGNS = {"positive": 1.0, "negative": -1.0}
WHOLE_IN_UNITS = {"decimal": 1.0, "percent": 100.0}


@dataclass(frozen=True, kw_only=True)
class ForecastOptions:
    """The arguments of `varflow.backtest`. `columns` has its pnl, actual, var, es and date."""

    level: float
    columns: dict[str, str | None]
    sign: str
    losses: bool
    lag: int
    horizon: int
    units: str | None
    exposure: float | None
    force: bool
    reading: ReadOptions = field(default_factory=ReadOptions)
    as_flags: bool = False

    def __post_init__(self) -> None:
        check_level(self.level)
        check_horizon(self.horizon)
        if self.sign not in SIGNS:
            raise InputError(unknown("sign", str(self.sign), SIGNS))
        if self.lag != int(self.lag) or self.lag < 0:
            raise InputError(f"lag {self.lag} must be a whole number of rows, 0 or more")
        if self.units is not None and self.units not in WHOLE_IN_UNITS:
            raise InputError(unknown("units", str(self.units), WHOLE_IN_UNITS))
        if self.units is not None and self.exposure is not None:
            raise InputError(
                "give the units for returns, or the exposure for currency, but not both"
            )
        if self.exposure is not None and not 0 < self.exposure < np.inf:
            raise InputError(f"exposure {self.exposure:g} must be a positive amount")

    @property
    def whole(self) -> float | None:
        """The amount that is 100%, if it was given."""
        return self.exposure if self.units is None else WHOLE_IN_UNITS[self.units]

    def spelled(self, name: str, value: object = True) -> str:
        """An option as this user would type it: `--sign negative`, or `sign='negative'`."""
        if not self.as_flags:
            return f"{name}={value!r}"
        return f"--{name}" if value is True else f"--{name} {shlex.quote(str(value))}"
