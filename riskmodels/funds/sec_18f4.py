"""The US Securities and Exchange Commission's Rule 18f-4, as of April 2022."""

from collections.abc import Iterator

import pandas as pd

from varflow.riskmodels.funds.base import HORIZON, LEVEL, Breach, Duty, Rule, Test, TestTerms

_TEXT = "17 CFR 270.18f-4"
_USUAL_LIMITS = {"relative": 2.0, "absolute": 0.2}
_WITH_PREFERRED_STOCK = {"relative": 2.5, "absolute": 0.25}
_DAYS_TO_RETURN = 5
_SECOND_REPORT = pd.Timedelta(days=30)
_NOTICE = pd.Timedelta(days=7)


class Sec18f4(Rule):
    name = "sec_18f4"
    title = "SEC Rule 18f-4"
    shortest_window = 750
    tests_actual_pnl = True
    disclosed = ("median_var_share", "median_ratio", "overshootings")

    def default_test(self, has_reference: bool) -> Test:
        return "relative"

    def limit(self, test: Test, level: float, horizon: int) -> float:
        return _USUAL_LIMITS[test]

    def check(self, terms: TestTerms) -> None:
        paragraph = f"{_TEXT}(a)"
        if terms.level != LEVEL:
            raise self.refusal(paragraph, "asks for a level of 0.99", "level", terms.level)
        if terms.horizon != HORIZON:
            raise self.refusal(paragraph, "asks for 20 trading days", "horizon", terms.horizon)
        if terms.window < self.shortest_window:
            demand = f"asks for three years of history, or {self.shortest_window} days"
            raise self.refusal(paragraph, demand, "window", terms.window)
        if terms.limit > (most := _WITH_PREFERRED_STOCK[terms.test]):
            demand = (
                f"allows {_USUAL_LIMITS[terms.test]:g}, or {most:g} for a closed-end fund with "
                "preferred stock"
            )
            raise self.refusal(paragraph, demand, "limit", terms.limit)

    def caveats(self, terms: TestTerms) -> Iterator[str]:
        if terms.limit > _USUAL_LIMITS[terms.test]:
            yield f"a limit of {terms.limit:.0%} is only for a closed-end fund with preferred stock"

    def duties(self, breach: Breach) -> Iterator[Duty]:
        """The breach's first day is day 1, so the fifth business day after it is day 6."""
        late = breach.rows[breach.rows["days_in_breach"] > _DAYS_TO_RETURN]
        if late.empty:
            return
        due = late["date"].iloc[0]
        yield Duty(
            due,
            f"it was not back within five business days, so on {due:%Y-%m-%d} a written report to "
            "the board fell due, and Form N-RN within one business day "
            f"({_TEXT}(c)(2)(iii) and (c)(7))",
        )
        deadline = breach.start + _SECOND_REPORT
        yield Duty(
            max(deadline - _NOTICE, due),
            f"the second report to the board is due by {deadline:%Y-%m-%d}, 30 calendar days from "
            f"its start ({_TEXT}(c)(2)(iii))",
        )

    def on_return(self, breach: Breach) -> str:
        return "Form N-RN is due, to say so" if breach.days > _DAYS_TO_RETURN else ""
