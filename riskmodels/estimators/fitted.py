"""The estimators that refit a marginal model every day."""

from collections.abc import Mapping

from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.lowest_bic import LowestBic
from varflow.riskmodels.estimators.marginal import FittedLaw, FittedResiduals
from varflow.riskmodels.estimators.pareto import ParetoTail
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.marginals.spec import ModelSpec

GJR = ModelSpec("constant", "gjr", "skewt")

FITTED: Mapping[str, Estimator] = {
    "garch": FittedLaw(ModelSpec("ar", "garch", "t")),
    "egarch": FittedLaw(ModelSpec("ar", "egarch", "t")),
    "arma_garch": FittedLaw(ModelSpec("arma", "garch", "t")),
    "arma_egarch": FittedLaw(ModelSpec("arma", "egarch", "t")),
    "gjr": FittedLaw(GJR),
    "auto": LowestBic(),
    "fhs": FittedResiduals(GJR, Empirical()),
    "evt": FittedResiduals(GJR, ParetoTail()),
}
