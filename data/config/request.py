"""What one run asks for, beyond its configuration."""

from dataclasses import dataclass
from datetime import date

from varflow.data.config.forecasting import Forecasting
from varflow.data.config.loader import validated
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.engine.plan import ForecastPlan


@dataclass(frozen=True)
class Request:
    """An empty tuple means "as configured". `series` may also name portfolios and credit books.

    A `scheduled` run is the one that is due on `as_of`, and is expected to move `latest`.
    `supersede` is the reason for replacing published rows, and `asked_by` names who gave it.
    """

    as_of: date | None = None
    full: bool = False
    series: tuple[str, ...] = ()
    estimators: tuple[str, ...] = ()
    levels: tuple[float, ...] = ()
    horizons: tuple[int, ...] = ()
    scheduled: bool = False
    supersede: str | None = None
    asked_by: str | None = None

    def __post_init__(self) -> None:
        if self.supersede is not None and not self.supersede.strip():
            raise InputError("give the reason for superseding, which is kept with the old rows")

    def wants(self, name: str) -> bool:
        """A desk, such as "fund/Equities", comes with its book."""
        return not self.series or name in self.series or name.partition("/")[0] in self.series

    def plan(self, configured: Forecasting) -> ForecastPlan:
        keys = {key: getattr(configured, key) for key in Forecasting.model_fields}
        asked = {"estimators": self.estimators, "levels": self.levels, "horizons": self.horizons}
        return validated(
            Forecasting, keys | {key: asked[key] for key in asked if asked[key]}
        ).plan()
