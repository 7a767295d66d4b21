"""Limits that would match nothing in a run, found without forecasting."""

from collections.abc import Iterable, Iterator

from varflow.data.config.credit import CreditBook
from varflow.data.config.limits import Limit
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.text import counted
from varflow.riskmodels.scenarios.episodes import EPISODES
from varflow.riskmodels.stress.cases import WORST_RANKS, WORST_SPANS
from varflow.tasks.checking.finding import Finding
from varflow.tasks.monitoring.partial_input import review_input
from varflow.tasks.monitoring.wholeness import doubts_about
from varflow.tasks.runtime.workspace import Workspace


def check_limits_match(work: Workspace) -> Iterator[Finding]:
    limits, matched = work.config.limits, 0
    review_input(work)
    doubts = doubts_about(work.histories, work.notices)
    for number, limit in enumerate(limits, 1):
        try:
            _match(limit, work)
        except InputError as error:
            yield Finding("error", f"limit {number}, on {limit.series}, cannot be checked: {error}")
            continue
        if limit.series in doubts:
            cause = doubts[limit.series][0].text
            text = f"limit {number} would be unchecked on today's data: {cause}"
            yield Finding("warning", text)
        else:
            matched += 1
    if matched:
        yield Finding("ok", f"{matched} of {counted(len(limits), 'limit')} can be checked")


def _match(limit: Limit, work: Workspace) -> None:
    credit = {book.name: book for book in work.config.credit}
    if limit.series in credit:
        _match_credit(limit, credit[limit.series])
    elif limit.series not in work.histories:
        if {limit.series, limit.series.partition("/")[0]} & work.failures.keys():
            raise InputError("its series failed")
        if limit.series in work.symbols:
            raise InputError("it is market data, and has no forecast")
        raise InputError(unknown("series", limit.series, [*work.histories, *credit]))
    elif limit.caps_a_forecast:
        _match_forecast(limit, work)
    elif not isinstance(work.histories[limit.series], Desk):
        raise InputError(f"only a book that is read from position files has a {limit.figure}")
    elif limit.scenario is not None:
        names = [each.name for each in work.config.scenarios] + [each.name for each in EPISODES]
        names += [f"{rank} {span}" for span in WORST_SPANS.values() for rank in WORST_RANKS]
        _among("scenario", limit.scenario, names)


def _match_forecast(limit: Limit, work: Workspace) -> None:
    plan = work.plan
    if limit.series in work.symbols:
        limit.check_suits_an_instrument()
    _among("level", limit.level, plan.settings.levels)
    _among("horizon", limit.horizon, plan.horizons)
    horizon = limit.horizon or min(plan.horizons)
    methods = [method for days, method in plan.periods() if days == horizon]
    _among(f"{horizon}-day holding method", limit.holding_method, methods)
    _among("estimator", limit.estimator, plan.estimators)
    chosen = plan.estimators[limit.estimator] if limit.estimator else None
    if chosen and (objection := chosen.unsuitable(work.histories[limit.series])):
        raise InputError(f"{limit.estimator} does not forecast it: {objection}")


def _match_credit(limit: Limit, book: CreditBook) -> None:
    limit.check_suits_a_credit_book()
    _among("level", limit.level, book.levels)
    _among("method", limit.estimator, book.methods)


def _among(what: str, wanted: object, present: Iterable[object]) -> None:
    if wanted is not None and wanted not in (present := list(present)):
        if isinstance(wanted, str):
            raise InputError(unknown(what, wanted, map(str, present)))
        raise InputError(
            f"no forecast has the {what} {wanted}, only {', '.join(map(str, present))}"
        )
