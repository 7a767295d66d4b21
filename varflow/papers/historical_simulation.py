"""The historical-simulation paper's comparison of estimators, on any folder of indices."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from varflow.papers.comparison import Comparison, Figure, Study
from varflow.papers.markets import MissingMarket, index_histories
from varflow.riskmodels.backtests.coverage import chi_square_p, kupiec_lr
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.scores import lopez, quantile_loss, tail_of
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.estimators.tuned_brw import best_decays

LEVEL = 0.99
SETTINGS = Settings(levels=(LEVEL,), window=250)
FEWEST_DAYS = 250
PROPOSAL = "gk_kernel"
IN_SAMPLE = "brw, decay tuned in-sample"
_UNTUNED = ("normal", "hs", "hd", "kernel", "brw", "hw", "gk_hs", PROPOSAL)
_TITLE = "Estimators of the one-day 99% VaR on a 250-day window"

# The places that the paper's text gives, among its nine estimators.
_LAST_PLACES = {"hs": 8, "normal": 9}
_COVERAGE_PLACES = {PROPOSAL: 1, IN_SAMPLE: 2, **_LAST_PLACES}
_LOPEZ_PLACES = {IN_SAMPLE: 1, PROPOSAL: 2, **_LAST_PLACES}


def reproduce(study: Study) -> Iterator[Comparison]:
    try:
        histories, left_out = index_histories(study)
    except MissingMarket as missing:
        yield Comparison(_TITLE, [], str(missing))
        return
    records = {}
    for history in histories:
        if (record := _record(history)) is None:
            left_out.append(f"{history.name} (under {FEWEST_DAYS} days that all nine can forecast)")
        else:
            records[history.name] = record
    omissions = f" Left out: {'; '.join(left_out)}." if left_out else ""
    if not records:
        yield Comparison(_TITLE, [], f"No index has enough open, high and low prices.{omissions}")
        return
    yield Comparison(
        f"{_TITLE}: days tested",
        [Figure(name, None, record["days"].iloc[0]) for name, record in records.items()],
        "Our copy of the paper lost its numbers, dates and estimators' names in scanning. So its "
        "places below are read from context, and our indices and years are not its own. Each "
        f"index is tested on the days that all nine estimators can forecast.{omissions}",
        decimals=0,
    )
    yield from _comparisons(pd.concat(records).groupby(level=1, sort=False))


def _comparisons(by_estimator: pd.api.typing.DataFrameGroupBy) -> Iterator[Comparison]:
    means, errors = by_estimator.mean(), by_estimator.sem()

    def averages(column: str) -> list[Figure]:
        return [
            Figure(name, None, mean, error if np.isfinite(error) else None)
            for name, mean, error in zip(means.index, means[column], errors[column], strict=True)
        ]

    yield Comparison(
        "Exceptions, %: mean over the indices",
        averages("exceptions"),
        "± treats the indices as independent, which they are not.",
        decimals=2,
    )
    yield _ranking("the exception rate's mean absolute error", means["miss"], _COVERAGE_PLACES)
    yield Comparison("Kupiec p-value: mean over the indices", averages("kupiec_p"))
    yield _ranking("mean Kupiec p-value", -means["kupiec_p"], _COVERAGE_PLACES)
    yield Comparison("Lopez score: mean over the indices", averages("lopez"), decimals=4)
    yield _ranking("mean Lopez score", means["lopez"], _LOPEZ_PLACES)
    yield Comparison(
        f"Quantile loss over {PROPOSAL}'s: mean over the indices (not in the paper)",
        averages("quantile_loss"),
        "The paper's measures count exceptions, or favour a larger VaR. Quantile loss also charges "
        "for a VaR that is needlessly high, and is what varflow ranks by. The in-sample decay has "
        "seen the days that it is tested on, as in the paper; a run's `brw_opt` has not.",
    )


def _ranking(measure: str, scores: pd.Series, paper: Mapping[str, int]) -> Comparison:
    places = scores.rank(method="min").sort_values(kind="stable")
    figures = [Figure(name, paper.get(name), place) for name, place in places.items()]
    moved = [
        f"{name} is {places[name]:.0f} here and {place} there"
        for name, place in paper.items()
        if places[name] != place
    ]
    note = f"Against the paper, {'; '.join(moved)}. The indices and years differ." if moved else ""
    return Comparison(f"Place by {measure}", figures, note, decimals=0)


def _record(history: History) -> pd.DataFrame | None:
    """Each estimator's measures on one index, or None if too few days suit them all."""
    if history.range_variance is None or len(history) < SETTINGS.window + FEWEST_DAYS:
        return None
    estimators = {name: ESTIMATORS[name] for name in _UNTUNED} | {IN_SAMPLE: _in_sample(history)}
    forecasts, realized = _rolling_var(history, estimators), history.realized(1)
    common = np.isfinite(realized + forecasts.sum(axis=0))
    if common.sum() < FEWEST_DAYS:
        return None
    measures = [_measures(realized[common], var[common]) for var in forecasts]
    record = pd.DataFrame(measures, index=list(estimators))
    record["quantile_loss"] /= record.loc[PROPOSAL, "quantile_loss"]
    return record


def _in_sample(history: History) -> Estimator:
    """The paper's look-ahead: the mean of the best decays of the whole test and of its thirds."""
    days = np.arange(SETTINGS.window - 1, len(history) - 1)
    decays = [
        best_decays(history.returns, period, SETTINGS.window, SETTINGS.tails)[0]
        for period in (days, *np.array_split(days, 3))
    ]
    return ESTIMATORS["brw"].with_options({"decay": float(np.mean(decays))})


def _rolling_var(history: History, estimators: Mapping[str, Estimator]) -> Floats:
    """Estimators by days."""
    plan = ForecastPlan(estimators, settings=SETTINGS)
    var = np.full((len(estimators), len(history)), np.nan)
    for days in plan.years(history).values():
        for row, forecast in enumerate(forecast_block(Block(history, days, SETTINGS), plan)):
            if forecast.risk is not None:
                var[row, days] = forecast.risk.var[:, 0]
    return var


def _measures(realized: Floats, var: Floats) -> dict[str, float]:
    days, exceptions, tail = len(var), int(np.count_nonzero(realized < -var)), tail_of(LEVEL)
    return {
        "days": days,
        "exceptions": 100 * exceptions / days,
        "miss": abs(exceptions / days - tail),
        "kupiec_p": chi_square_p(kupiec_lr(exceptions, days, tail)),
        "lopez": lopez(realized, var),
        "quantile_loss": quantile_loss(realized, var, LEVEL),
    }
