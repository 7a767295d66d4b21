"""The `[[fund_rules]]` tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from varflow.data.config.base import Horizon, Level, Name, Section
from varflow.data.config.forecasting import Forecasting, HoldingMethod, Window
from varflow.riskmodels.core.bounds import SHORTEST_FIT_WINDOW
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.funds.base import HORIZON, LEVEL, Test, TestTerms
from varflow.riskmodels.funds.registry import RULES

OWN_SECURITIES = "securities"

_WHOLE = 1e-3

Share = Annotated[float, Field(gt=0, le=1, strict=True)]


class FundRule(Section):
    """The legal test of the traded book `portfolio`. A key that is left out takes the rule's value.

    `reference` is some symbols' weights, one symbol, another portfolio, or "securities". A NAV that
    is over `nav_lag` business days old is stale.
    """

    portfolio: Name
    rule: Name
    test: Test | None = None
    reference: Name | dict[str, float] | None = None
    limit: float | None = Field(default=None, gt=0, strict=True)
    level: Level = LEVEL
    horizon: Horizon = HORIZON
    window: Window | None = None
    estimator: Name = "factor_fhs"
    holding_method: HoldingMethod | None = None
    warn_at: Share = 0.9
    max_overshootings: int | None = Field(default=None, ge=0, strict=True)
    nav_lag: int = Field(default=0, ge=0, le=5, strict=True)

    @property
    def terms(self) -> TestTerms:
        rule = RULES[self.rule]
        test = self.test or rule.default_test(self.reference is not None)
        most = rule.max_overshootings if self.max_overshootings is None else self.max_overshootings
        return TestTerms(
            test=test,
            limit=self.limit or rule.limit(test, self.level, self.horizon),
            level=self.level,
            horizon=self.horizon,
            window=self.window or rule.shortest_window,
            warn_at=self.warn_at,
            max_overshootings=most,
        )

    def plan(self, run: Forecasting) -> ForecastPlan:
        """Return what to forecast, with the run's models and seed.

        With no `holding_method`, it is `simulation` for an estimator that has one.
        """
        methods = (self.holding_method,) if self.holding_method else ("simulation", "sqrt_time")
        keys = {
            "estimators": (self.estimator,),
            "horizons": {1, self.horizon},
            "levels": {LEVEL, self.level},
            "holding_methods": methods,
        }
        plan = run.model_copy(update=keys).plan()
        window = self.terms.window
        fit_window = max(self.window or run.fit_window, window, SHORTEST_FIT_WINDOW)
        settings = replace(plan.settings, window=window, fit_window=fit_window)
        if (days := plan.estimators[self.estimator].history_needed(settings)) < window:
            raise InputError(f"{self.estimator} may rest on {days} days, and {window} are needed")
        return replace(plan, settings=settings)

    @model_validator(mode="after")
    def _is_allowed(self) -> Self:
        if self.rule not in RULES:
            raise InputError(unknown("rule", self.rule, RULES))
        RULES[self.rule].check(self.terms)
        if self.terms.test == "relative" and self.reference is None:
            raise InputError('a relative test needs a `reference`; or set test = "absolute"')
        if self.reference == self.portfolio:
            raise InputError(f'a fund cannot be its own reference; write "{OWN_SECURITIES}"')
        if isinstance(self.reference, dict):
            weights = self.reference.values()
            if min(weights, default=0) <= 0 or abs(sum(weights) - 1) > _WHOLE:
                raise InputError(
                    "a reference has no leverage: its weights are above 0, and sum to 1"
                )
        return self


def check_rules(rules: Sequence[FundRule], run: Forecasting, traded: Sequence[str]) -> None:
    """Refuse a rule that has no traded book or no model, or that is given twice."""
    seen = set()
    for each in rules:
        try:
            if each.portfolio not in traded:
                raise InputError(unknown("book of position files", each.portfolio, traded))
            if (key := (each.portfolio, each.rule, each.terms.test)) in seen:
                raise InputError(f"{each.portfolio} has the {key[2]} test of {each.rule} twice")
            seen.add(key)
            each.plan(run)
        except InputError as error:
            raise InputError(f"fund_rules: {error}") from None
