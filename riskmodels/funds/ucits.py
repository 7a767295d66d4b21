"""The VaR limits of a UCITS fund, as Germany's DerivateV carries out CESR/10-788."""

import math
from statistics import NormalDist

from varflow.riskmodels.funds.base import HORIZON, LEVEL, Rule, Test, TestTerms

_RELATIVE_LIMIT = 2.0
_ABSOLUTE_LIMIT = 0.2
_LOWEST_LEVEL = 0.95
_ROUNDING = 5e-5  # so that a limit may be written to four decimals


class Ucits(Rule):
    name = "ucits"
    title = "UCITS"
    shortest_window = 250
    max_overshootings = 4
    fewest_tenors = 6
    disclosed = (
        *("lowest_var_share", "highest_var_share", "average_var_share"),
        *("lowest_utilisation", "highest_utilisation", "average_utilisation"),
        "average_gross_notional",
    )

    def default_test(self, has_reference: bool) -> Test:
        return "relative" if has_reference else "absolute"

    def limit(self, test: Test, level: float, horizon: int) -> float:
        """An absolute limit is rescaled to the level and horizon, as for a normal law."""
        if test == "relative":
            return _RELATIVE_LIMIT
        quantile = NormalDist().inv_cdf
        return _ABSOLUTE_LIMIT * (quantile(level) / quantile(LEVEL)) * math.sqrt(horizon / HORIZON)

    def check(self, terms: TestTerms) -> None:
        paragraph = "DerivateV § 11"
        if terms.level < _LOWEST_LEVEL:
            raise self.refusal(paragraph, "asks for a level of 0.95 or more", "level", terms.level)
        if terms.horizon > HORIZON:
            raise self.refusal(paragraph, "allows 20 days at most", "horizon", terms.horizon)
        if terms.window < self.shortest_window:
            raise self.refusal(paragraph, "asks for 250 days of history", "window", terms.window)
        most = self.limit(terms.test, terms.level, terms.horizon)
        if terms.limit > most + _ROUNDING:
            raise self.refusal("DerivateV § 7", f"allows {most:.4g} here", "limit", terms.limit)
