"""Every legal rule, by its name in the configuration."""

from collections.abc import Mapping

from varflow.riskmodels.funds.base import Rule
from varflow.riskmodels.funds.sec_18f4 import Sec18f4
from varflow.riskmodels.funds.ucits import Ucits

RULES: Mapping[str, Rule] = {rule.name: rule for rule in (Sec18f4(), Ucits())}
