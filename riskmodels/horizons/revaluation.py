"""Which holding rules suit a desk with options, whose P&L is not in proportion to the move."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.numerics import Bools
from varflow.riskmodels.core.risk import Risk, merged
from varflow.riskmodels.estimators.base import Estimator

NOT_REVALUED = "it extends one day's P&L of options, and does not revalue them over the horizon"
_REVALUING_RULES = ("simulation", "moving_window_corrected", "moving_window", "box_car")


def headline_method(available: Iterable[str], is_proportional: bool) -> str:
    """Return the rule that stands for a series: the first, or the best that revalues options."""
    names = list(available)
    preferred = () if is_proportional else _REVALUING_RULES
    return next((name for name in preferred if name in names), names[0])


def marked(risk: Risk, block: Block, estimator: Estimator, method: str) -> Risk:
    """Return a forecast that is a fallback on the days when it only scales the P&L of options."""
    if _revalues(estimator, method) or not (days := _holds_options(block)).any():
        return risk
    return replace(risk, fallbacks=merged({NOT_REVALUED: days}, risk.fallbacks))


def revalues_options(block: Block, estimator: Estimator, method: str) -> Bools:
    """Return the days on which a forecast revalues options over its whole horizon."""
    return _holds_options(block) & _revalues(estimator, method)


def _revalues(estimator: Estimator, method: str) -> bool:
    return estimator.revalues() and method in _REVALUING_RULES


def _holds_options(block: Block) -> Bools:
    desk = block.history
    if not isinstance(desk, Desk) or desk.book.factor_use.is_proportional.all():
        return np.zeros(len(block.days), dtype=bool)
    return block.shared(NOT_REVALUED, lambda: _days_with_options(desk, block))


def _days_with_options(desk: Desk, block: Block) -> Bools:
    book = desk.book
    use = book.factor_use
    entries, day = book.holdings.entries(block.days)
    held = book.holdings.security[entries]
    is_option = book.securities_of(desk.name)[held] & ~use.is_proportional[held]
    return np.isin(block.days, day[is_option & ~(use.ends[held] <= desk.dates[day])])
