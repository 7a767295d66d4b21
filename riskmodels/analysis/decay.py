"""The warning that a desk's options lose more to time than its VaR lets on."""

from collections.abc import Iterator

import numpy as np

from varflow.riskmodels.analysis.common import HeadlineRows
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.core.notice import Notice, warning

TOLERATED_DECAY = 0.1  # of the VaR


def decay_notices(desk: Desk, record: HeadlineRows) -> Iterator[Notice]:
    """Warn where time stands still, and the headline's horizon would bring a large decay."""
    positions, market, _ = desk.snapshot(len(desk) - 1)
    if market.factors.sessions is not None:
        return
    key = record.key
    until = np.busday_offset(market.date, key.horizon, roll="backward")
    still = np.zeros((1, len(market.factors)))
    decay = sum(
        instrument.pnl_until(terms, market, still, until)[0] @ positions.quantity[rows]
        for instrument, rows, terms in positions.securities.by_type()
        if instrument.decays
    )
    last = record.lights.iloc[-1]
    if decay and last["date"] == market.date and abs(decay) > TOLERATED_DECAY * last["var"]:
        text = (
            f"{desk.name}: time alone {'earns' if decay > 0 else 'costs'} its options "
            f"{abs(decay):,.0f} by {until}, and its VaR of {last['var']:,.0f} leaves that out. "
            "Set `time_passes` to count it"
        )
        yield warning("decay", desk.name, text)
