"""What every estimator offers to the rolling engine and to the holding rules."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import pandas as pd

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.risk import NotApplicable, Risk
from varflow.riskmodels.estimators.samples import MultiDaySums


class Estimator(ABC):
    """Subclasses are frozen dataclasses: equal estimators share work, and `repr` is the identity
    that decides whether stored forecasts can be reused."""

    @abstractmethod
    def history_needed(self, settings: Settings) -> int:
        """The fewest returns that allow a forecast."""

    @abstractmethod
    def one_day(self, block: Block) -> Risk:
        """Tomorrow's risk on each day of the block, with short histories among its gaps."""

    def unsuitable(self, history: History) -> str | None:
        """Why this kind of series can never have a forecast, if it cannot."""
        return None

    def revalues(self) -> bool:
        """Whether it reads its figures off a book's P&L in scenarios, which cannot lose more than
        the positions can. Any other estimator is given the book in its log form."""
        return False

    def sample_deviation(self, block: Block) -> Floats | None:
        """The deviation of each day's sample, or None for an estimator that tracks volatility."""
        return None

    def from_sums(self, block: Block, sums: MultiDaySums) -> Risk:
        """The risk of a holding period, from multi-day sums of the estimator's sample."""
        raise NotApplicable("it has no sample of daily returns to sum")

    def simulate(self, block: Block, horizon: int) -> Risk:
        """The risk of a holding period, from paths of the estimator's model."""
        raise NotApplicable("it has no fitted model to simulate")

    def simulates_for_lead_lag(self) -> bool:
        """Whether `lead_lag` starts from its paths, where it has any, or else from √time."""
        return True

    def models_autocorrelation(self) -> bool:
        """Whether its paths let the series' return depend on the returns before it."""
        return False

    def fits(self, block: Block) -> pd.DataFrame | None:
        """Rows for the `fits` table, without its series and estimator columns."""
        return None

    def diagnostics(self, block: Block) -> pd.DataFrame | None:
        """Rows for the `diagnostics` table on the block's last day, likewise."""
        return None

    def options(self) -> Mapping[str, Any]:
        """The keys that a `[models.NAME]` variant may set, with their present values."""
        return {}

    def with_options(self, options: Mapping[str, Any]) -> "Estimator":
        """A variant. The caller checks keys and types against `options()`; values out of range
        raise InputError."""
        return self
