"""Every built-in estimator by name, and users' variants of them."""

from collections.abc import Iterable, Mapping
from typing import Any

from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.estimators.age_weighted import AgeWeighted
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.combined import COMBINED
from varflow.riskmodels.estimators.copula import COPULA
from varflow.riskmodels.estimators.factor_fhs import FactorFhs
from varflow.riskmodels.estimators.filtered import FilteredSample
from varflow.riskmodels.estimators.filters import EwmaFilter, RangeFilter, Unfiltered
from varflow.riskmodels.estimators.fitted import FITTED
from varflow.riskmodels.estimators.kernel import Kernel
from varflow.riskmodels.estimators.monte_carlo import MONTE_CARLO
from varflow.riskmodels.estimators.quantiles import Empirical, HarrellDavis, Normal, StandardNormal
from varflow.riskmodels.estimators.tuned_brw import TunedBrw

ESTIMATORS: Mapping[str, Estimator] = {
    "normal": FilteredSample(Unfiltered(), Normal()),
    "hs": FilteredSample(Unfiltered(), Empirical()),
    "hd": FilteredSample(Unfiltered(), HarrellDavis()),
    "kernel": FilteredSample(Unfiltered(), Kernel()),
    "brw": FilteredSample(Unfiltered(), AgeWeighted()),
    "brw_opt": TunedBrw(),
    "hw": FilteredSample(EwmaFilter(), Empirical()),
    "gk_hs": FilteredSample(RangeFilter(), Empirical()),
    "gk_kernel": FilteredSample(RangeFilter(), Kernel()),
    "ewma": FilteredSample(EwmaFilter(), StandardNormal()),
    "gk_ewma": FilteredSample(RangeFilter(decay=0.85), Kernel()),
    **FITTED,
    "combined": COMBINED,
    "monte_carlo": MONTE_CARLO,
    "copula": COPULA,
    "factor_fhs": FactorFhs(),
}

_MOST_RECOMMENDED_FIRST = ("combined", "gk_ewma", "fhs", "hw")
DEFAULT_BASE = "garch"

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def headline_estimator(available: Iterable[str], scales: bool = True) -> str:
    """The one that stands for a series: the most recommended, else the first configured.

    `scales` is False for a desk with options, whose P&L is not proportional to volatility.
    """
    names = list(available)
    preferred = _MOST_RECOMMENDED_FIRST if scales else ("factor_fhs", *_MOST_RECOMMENDED_FIRST)
    return next((name for name in preferred if name in names), names[0])


def variant(name: str, definition: Mapping[str, Any]) -> Estimator:
    """The estimator that a `[models.NAME]` table describes."""
    try:
        if name in ESTIMATORS:
            raise InputError("that is a built-in estimator; give the variant a name of its own")
        options = dict(definition)
        base_name = str(options.pop("base", DEFAULT_BASE))
        if base_name not in ESTIMATORS:
            raise InputError(unknown("base estimator", base_name, ESTIMATORS))
        base = ESTIMATORS[base_name]
        for key, value in options.items():
            _check_option(base_name, base.options(), key, value)
        return base.with_options(options)
    except InputError as error:
        raise InputError(f"models.{name}: {error}") from None


def _check_option(base: str, present: Mapping[str, Any], key: str, value: object) -> None:
    if key not in present:
        raise InputError(f"{unknown('key', key, ['base', *present])} (the base is {base})")
    expected = type(present[key])
    whole_for_float = expected is float and type(value) is int
    if expected in _KINDS and type(value) is not expected and not whole_for_float:
        raise InputError(f"{key} must be {_KINDS[expected]}, not {value!r}")
