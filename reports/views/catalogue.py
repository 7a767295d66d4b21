"""Every view, in the order of the workbook's sheets."""

from collections.abc import Callable

from varflow.reports.digest import Digest
from varflow.reports.views import (
    capital,
    credit,
    exceptions,
    funds,
    models,
    positions,
    stress,
    today,
)
from varflow.reports.views.view import View

_OF_EVERY_RUN: list[Callable[[Digest], View]] = [today.risk, today.limits]
_OF_SERIES = [
    exceptions.exceptions,
    models.estimators,
    models.stressed,
    models.fitted_models,
    models.fallbacks,
    models.skipped,
]
_OF_PORTFOLIOS = [
    funds.standing,
    funds.disclosures,
    funds.breaches,
    funds.overshootings,
    funds.days,
    funds.tracking,
    today.var_changes,
    positions.desks,
    positions.positions,
    positions.risk_by_desk,
    positions.risk_by_currency,
    positions.risk_by_label,
    positions.key_rates,
    positions.carry,
    positions.aggregation,
    positions.copulas,
    stress.scenarios,
    stress.scenario_positions,
    stress.scenario_moves,
    stress.worst_losses,
    capital.capital,
    capital.capital_periods,
    capital.capital_workings,
    capital.desk_tests,
    capital.attribution,
    exceptions.drivers,
]
_OF_CREDIT = [
    credit.credit_books,
    credit.credit_risk,
    credit.credit_contributions,
    credit.credit_split,
]


def all_views(digest: Digest) -> list[View]:
    """Those that have rows."""
    makers = [
        *_OF_EVERY_RUN,
        *(_OF_PORTFOLIOS if digest.portfolios else ()),
        *(_OF_SERIES if len(digest.headlines) else ()),
        *(_OF_CREDIT if len(digest.table("credit")) else ()),
        models.quality,
        today.notices,
    ]
    return [view for make in makers if len((view := make(digest)).rows)]
