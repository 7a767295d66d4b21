"""The forecast stage: a partition for each series and year, redone only where it changed."""

from collections.abc import Sequence
from functools import partial

from varflow.data.store.checkpoints import Checkpoints
from varflow.data.store.draft import Draft
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.horizons.rules import is_book
from varflow.tasks.forecasting.due import DueYear, years_due
from varflow.tasks.forecasting.year import forecast_year
from varflow.tasks.runtime.fingerprints import fingerprint
from varflow.tasks.runtime.jobs import Job, Outcome
from varflow.tasks.runtime.workspace import Workspace

_MOST_YEARS_A_JOB = 5
_JOBS_A_THREAD = 8
_MOST_PYTHON_BOUND_DAYS = 30


def forecast_jobs(work: Workspace) -> list[Job]:
    """Link the years that have not changed into the draft, and return jobs for the rest.

    A job is a few years of one series: enough to be worth sending to a worker, and few enough
    that every thread has several.
    """
    estimators = estimator_fingerprints(work.plan)
    due = {name: years_due(work, history, estimators) for name, history in work.histories.items()}
    total = sum(map(len, due.values()))
    size = min(max(total // (_JOBS_A_THREAD * work.threads), 1), _MOST_YEARS_A_JOB)
    jobs = []
    for name, years in due.items():
        history = work.histories[name]
        book = is_book(history)
        for start in range(0, len(years), step := 1 if book else size):
            batch = years[start : start + step]
            span = "–".join(map(str, dict.fromkeys([batch[0].year, batch[-1].year])))
            forecast = partial(_forecast, history, work.plan, batch, work.draft, work.checkpoints)
            few_days = all(each.days_to_forecast <= _MOST_PYTHON_BOUND_DAYS for each in batch)
            job = Job(f"Forecast {name} {span}", name, forecast, python_bound=few_days and not book)
            jobs.append(((not book, batch[0].year), job))
    # Books come first, as their jobs are the longest, and by year, as desks share its revaluation.
    return [job for _, job in sorted(jobs, key=lambda each: each[0])]


def estimator_fingerprints(plan: ForecastPlan) -> dict[str, str]:
    """The hash of each estimator's definition, by its name."""
    return {name: fingerprint(estimator) for name, estimator in plan.estimators.items()}


def _forecast(
    history: History,
    plan: ForecastPlan,
    years: Sequence[DueYear],
    draft: Draft,
    checkpoints: Checkpoints,
) -> Outcome:
    outcome = Outcome()
    for due in years:
        outcome.add(due.key, *forecast_year(history, plan, due, draft, checkpoints))
    return outcome
