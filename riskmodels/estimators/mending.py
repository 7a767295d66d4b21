"""Filtered samples with their jumps held back, and the record of what a mend changed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.risk import Risk, merged
from varflow.riskmodels.estimators.filters import Filtered

JUMP_SIGMAS = 20.0
JUMP = f"a jump of over {JUMP_SIGMAS:g} times its day's volatility is not scaled up with today's"


def without_jumps(filtered: Filtered, block: Block) -> Filtered:
    """Hold each residual within 20, or within the move's own size at today's volatility.

    A broken peg is hundreds of times the volatility before it, and raises today's volatility as
    well. The product of the two would count the one jump twice.
    """
    rows = filtered.rows
    if not (np.abs(rows) > JUMP_SIGMAS).any():
        return filtered
    moves = block.history.windows(block.days, rows.shape[1])
    limit = np.maximum(np.abs(moves) / filtered.sigma[:, None], JUMP_SIGMAS)
    beyond = np.abs(rows) > limit
    return replace(
        filtered,
        rows=np.where(beyond, np.sign(rows) * limit, rows),
        mends=merged(filtered.mends, {JUMP: np.count_nonzero(beyond, axis=1) > 0}),
        as_defined=filtered.as_defined or filtered,
    )


def recorded(risk: Risk, filtered: Filtered, risk_of: Callable[[Filtered], Risk]) -> Risk:
    """`risk`, with the filter's mends as fallbacks on the days whose figures they changed."""
    if filtered.as_defined is None:
        return risk
    plain = risk_of(filtered.as_defined)
    same = np.isclose(risk.var, plain.var, 1e-9, 0) & np.isclose(risk.es, plain.es, 1e-9, 0)
    mends = {reason: days & ~same.all(axis=1) for reason, days in filtered.mends.items()}
    return replace(risk, fallbacks=merged(risk.fallbacks, mends))
