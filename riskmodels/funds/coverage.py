"""What to bear in mind of a fund's test: the risks that it misses, and doubtful net assets."""

from collections.abc import Iterator

import numpy as np

from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.factors.registry import FACTOR_KINDS
from varflow.riskmodels.funds.fund import Fund
from varflow.riskmodels.funds.leverage import leverage, market_value

_MOST_UNEXPLAINED = 0.1


def fund_notices(fund: Fund) -> Iterator[Notice]:
    """Yield what bears on the last day's test."""
    name = fund.desk.name
    about = f"{name}: {fund.rule.title}"
    for text in _unmeasured(fund):
        yield warning("fund_risk_missed", name, f"{about} asks for {text}")
    for text in fund.rule.caveats(fund.terms):
        yield note("fund_terms", name, f"{about}: {text}")
    if fund.navs is None:
        text = f"{name} has no `nav`, so its net assets are taken to be its market value"
        yield note("nav_assumed", name, text)
    else:
        today = len(fund.desk) - 1
        (nav,) = fund.net_assets(np.array([today]))
        if abs((value := market_value(fund.desk.book, today)) / nav - 1) > _MOST_UNEXPLAINED:
            text = (
                f"{name}: its NAV is {nav:,.0f}, and its positions are worth {value:,.0f}. Check "
                "that the NAV is the whole fund's, and that no position is missing"
            )
            yield warning("nav_differs", name, text)
    if fund.reference is not None and leverage(fund.reference.book, len(fund.desk) - 1)[0]:
        text = f"{about} asks for a reference with no leverage, and this one holds derivatives"
        yield warning("fund_reference", name, text)


def _unmeasured(fund: Fund) -> Iterator[str]:
    """A position has a risk that is not measured if it is sensitive to what never moves."""
    today = fund.desk.book.on(len(fund.desk) - 1)
    factors = today.market.factors
    sensitivities = today.positions.sensitivities(today.market)
    depends = today.positions.dependence(today.market)
    bumps = {kind.sensitivity: kind for kind in FACTOR_KINDS.values() if kind.sensitivity}
    for bump, kind in bumps.items():
        moved = depends[:, [each.sensitivity == bump for each in factors.kinds]].any(axis=1)
        if (missed := (sensitivities[bump.name] != 0) & ~moved).any():
            names = listed(today.labels[missed])
            yield f"{kind.name} risk, and no {kind.source_kind} source moves {names}"
    for (own, name), grid in factors.grids.items():
        is_held = own == RATE.name and depends[:, grid.columns].any()
        if is_held and len(grid.columns) < (fewest := fund.rule.fewest_tenors):
            yield f"{fewest} or more points on each curve, and {name} has {len(grid.columns)}"
