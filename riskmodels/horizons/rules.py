"""The holding rules by name. Each takes an estimator to a horizon, or raises NotApplicable."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core import loss_limit
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.history import History, TradedHistory
from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.core.risk import NotApplicable, Reasons, Risk, merged, short_history
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.samples import MultiDaySums
from varflow.riskmodels.horizons.autocorrelation import autocorrelations, variance_ratio
from varflow.riskmodels.horizons.hurst import hurst_exponent
from varflow.riskmodels.horizons.lead_lag import lead_lag_factor, next_day_correlation
from varflow.riskmodels.horizons.plausibility import block_bounds, plausible
from varflow.riskmodels.horizons.revaluation import revalues_options
from varflow.riskmodels.horizons.term_structure import garch_term_variance, hurst_term_variance
from varflow.riskmodels.marginals.rolling import block_fit
from varflow.riskmodels.marginals.spec import ModelSpec

HoldingRule = Callable[[Block, Estimator, int], Risk]

TERM_MODEL = ModelSpec("zero", "garch", "normal")  # Maeda's eq. 4
MOST_LONG_RUN_VARIANCE = 4.0  # as a multiple of the window's own


class _Term(NamedTuple):
    deviation: Floats
    gaps: Reasons
    fallbacks: Reasons


def one_day(block: Block, estimator: Estimator) -> Risk:
    """The estimator's one-day risk, once it has passed the plausibility check."""

    def daily(own: Block) -> Risk:
        return own.shared((estimator, "one-day risk"), lambda: estimator.one_day(own))

    def checked() -> Risk:
        risk = _in_money(block, estimator, 1, daily)
        return _checked(risk, block, estimator, 1)

    return block.shared((estimator, "plausible one-day risk"), checked)


def over_horizon(block: Block, estimator: Estimator, horizon: int, method: str) -> Risk:
    """The estimator's risk under a holding rule, once it has passed the plausibility check."""
    risk = HOLDING_RULES[method](block, estimator, horizon)
    return _checked(risk, block, estimator, horizon, revalues_options(block, estimator, method))


def _checked(
    risk: Risk, block: Block, estimator: Estimator, horizon: int, uncapped: Bools | None = None
) -> Risk:
    bounds = block_bounds(block, estimator.history_needed(block.settings))
    return loss_limit.within(plausible(risk, bounds, horizon, uncapped), _limits(block, horizon))


def _limits(block: Block, horizon: int) -> Floats:
    return block.history.loss_limits(block.days, horizon)[:, None]


def _in_money(
    block: Block, estimator: Estimator, horizon: int, forecast: Callable[[Block], Risk]
) -> Risk:
    """Return the forecast of a block, made on the form of it that the estimator reads."""
    if estimator.revalues() or block.in_logs() is block:
        return forecast(block)
    return loss_limit.in_money(forecast(block.in_logs()), _limits(block, horizon))


def _scaled(
    block: Block,
    risk: Risk,
    factor: Floats,
    gaps: Reasons | None = None,
    fallbacks: Reasons | None = None,
) -> Risk:
    """Return `risk` times a factor. A desk's losses compound, so it is their logs that grow."""
    if not isinstance(block.history, TradedHistory):
        return risk.scaled(factor, gaps, fallbacks)
    limits = _limits(block, 1)
    logs = loss_limit.in_logs(risk, limits).scaled(factor, gaps, fallbacks)
    return loss_limit.in_money(logs, limits)


def _log_windows(block: Block, length: int) -> Floats:
    return block.in_logs().history.windows(block.days, length)


def _sqrt_time(block: Block, estimator: Estimator, horizon: int) -> Risk:
    return _scaled(block, one_day(block, estimator), np.full(len(block.days), np.sqrt(horizon)))


def _variance_ratio(block: Block, estimator: Estimator, horizon: int) -> Risk:
    window = block.settings.window
    ratio = block.shared(
        ("variance ratio", horizon),
        lambda: variance_ratio(_log_windows(block, window), horizon),
    )
    gaps = {
        short_history(window): block.days + 1 < window,
        "the window is shorter than the horizon": np.full(len(ratio), window < horizon),
        "the window's returns have no autocorrelation to measure": ~(ratio > 0),
    }
    return _scaled(block, one_day(block, estimator), np.sqrt(horizon * ratio), gaps)


def _garch_term(block: Block, estimator: Estimator, horizon: int) -> Risk:
    def term() -> _Term:
        fit = block_fit(block, TERM_MODEL)
        variance = garch_term_variance(fit.sigma**2, fit.omega, fit.persistence, horizon)
        return _Term(np.sqrt(variance), fit.gaps, fit.fallbacks)

    return _scaled_to(block, estimator, block.shared(("GARCH term", horizon), term))


def _hurst(block: Block, estimator: Estimator, horizon: int) -> Risk:
    term = block.shared(("Hurst term", horizon), lambda: _hurst_term(block, horizon))
    return _scaled_to(block, estimator, term)


def _hurst_term(block: Block, horizon: int) -> _Term:
    fit = block_fit(block, TERM_MODEL)
    sizes = np.abs(_log_windows(block, block.settings.fit_window))
    exponent = block.shared("Hurst exponent", lambda: hurst_exponent(sizes))
    # Eq. 7 has no limit as α + β nears 1, where ω/(1 − α − β) is mostly noise.
    observed = (sizes**2).mean(axis=1)
    unanchored = fit.omega >= MOST_LONG_RUN_VARIANCE * observed * (1 - fit.persistence)
    long_run = np.where(unanchored, observed, fit.omega / (1 - fit.persistence))
    variance = hurst_term_variance(
        fit.sigma**2, long_run, autocorrelations(sizes, horizon - 1), exponent
    )
    reason = "GARCH is too persistent for a long-run variance, so the window's own is used"
    return _Term(
        np.sqrt(variance),
        merged(fit.gaps, {"the window has no positive Hurst exponent": ~(exponent > 0)}),
        merged(fit.fallbacks, {reason: unanchored}),
    )


def _scaled_to(block: Block, estimator: Estimator, term: _Term) -> Risk:
    daily = estimator.sample_deviation(block.in_logs())
    if daily is None:
        daily = block_fit(block, TERM_MODEL).sigma
    factor = term.deviation[:, None] / daily.reshape(len(daily), -1)
    return _scaled(block, one_day(block, estimator), factor, term.gaps, term.fallbacks)


def _from_sums(*, overlapping: bool, corrected: bool = False) -> HoldingRule:
    def rule(block: Block, estimator: Estimator, horizon: int) -> Risk:
        sums = MultiDaySums(horizon, overlapping, corrected)
        return _in_money(block, estimator, horizon, lambda own: estimator.from_sums(own, sums))

    return rule


def _simulation(block: Block, estimator: Estimator, horizon: int) -> Risk:
    return block.shared(
        (estimator, "simulation", horizon),
        lambda: _in_money(block, estimator, horizon, lambda own: estimator.simulate(own, horizon)),
    )


def _lead_lag(block: Block, estimator: Estimator, horizon: int) -> Risk:
    if estimator.models_autocorrelation():
        raise NotApplicable("its mean models the autocorrelation, so simulation allows for it")
    try:
        rule = _simulation if estimator.simulates_for_lead_lag() else _sqrt_time
        independent = rule(block, estimator, horizon)
    except NotApplicable:
        independent = _sqrt_time(block, estimator, horizon)
    correlation = block.shared(
        next_day_correlation,
        lambda: next_day_correlation(_log_windows(block, block.settings.fit_window)),
    )
    return _scaled(block, independent, lead_lag_factor(correlation, horizon))


def left_to_books(method: str, chosen: tuple[str, ...], history: History) -> bool:
    """An instrument has one close, so it gets `lead_lag` only in a list of chosen rules."""
    return method == "lead_lag" and chosen == tuple(HOLDING_RULES) and not is_book(history)


def is_book(history: History) -> bool:
    return history.positions is not None or isinstance(history, TradedHistory)


HOLDING_RULES: Mapping[str, HoldingRule] = {
    "sqrt_time": _sqrt_time,
    "variance_ratio": _variance_ratio,
    "garch_term": _garch_term,
    "hurst": _hurst,
    "moving_window": _from_sums(overlapping=True),
    "moving_window_corrected": _from_sums(overlapping=True, corrected=True),
    "box_car": _from_sums(overlapping=False),
    "simulation": _simulation,
    "lead_lag": _lead_lag,
}
