"""The whole configuration file."""

from collections import Counter
from pathlib import Path
from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from varflow.data.config.base import ConfigPath
from varflow.data.config.credit import CreditBook
from varflow.data.config.forecasting import Forecasting
from varflow.data.config.fund_rules import FundRule, check_rules
from varflow.data.config.limits import Limit
from varflow.data.config.operations import Alerts, Compute, Schedule
from varflow.data.config.portfolios import Portfolio
from varflow.data.config.scenarios import Scenario, check_names
from varflow.data.config.sources import Source
from varflow.riskmodels.core.errors import InputError, unknown


class Config(Forecasting):
    """A checked `varflow.toml`: what to forecast, and every section beside that."""

    store: ConfigPath = Field(default=Path("store"), validate_default=True)
    sources: tuple[Source, ...] = ()
    fund_rules: tuple[FundRule, ...] = ()
    portfolios: tuple[Portfolio, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    corrections: ConfigPath | None = None
    credit: tuple[CreditBook, ...] = ()
    schedule: Schedule | None = None
    compute: Compute = Compute()
    alerts: Alerts = Alerts()
    limits: tuple[Limit, ...] = ()

    def without_waiting(self) -> Self:
        """Return the configuration with no wait for a late close, for an answer at once."""
        at_once = {"wait_for_close": 0}
        sources = tuple(each.model_copy(update=at_once) for each in self.sources)
        books = tuple(e.model_copy(update=at_once) if e.is_traded else e for e in self.portfolios)
        return self.model_copy(update={"sources": sources, "portfolios": books})

    @field_validator("portfolios")
    @classmethod
    def _time_passes_for_funds(
        cls, portfolios: tuple[Portfolio, ...], info: ValidationInfo
    ) -> tuple[Portfolio, ...]:
        funds = {each.portfolio for each in info.data.get("fund_rules", ())}
        return tuple(each.as_fund() if each.name in funds else each for each in portfolios)

    @model_validator(mode="after")
    def _rules_have_funds(self) -> Self:
        check_rules(self.fund_rules, self, [x.name for x in self.portfolios if x.is_traded])
        return self

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = Counter(book.name for books in (self.portfolios, self.credit) for book in books)
        for name, count in names.items():
            if count > 1:
                raise InputError(f"{count} portfolios or credit books are named {name!r}")
        check_names(self.scenarios)
        return self

    @model_validator(mode="after")
    def _alerts_watch_what_is_forecast(self) -> Self:
        for name in self.alerts.estimators:
            if name not in (forecast := self.plan().estimators):
                raise InputError(f"alerts.estimators: {unknown('estimator', name, forecast)}")
        for level in self.alerts.levels:
            if level not in self.levels:
                raise InputError(f"alerts.levels: {level:g} is not among `levels`")
        return self
