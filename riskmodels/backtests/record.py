"""Every test and score of one record of forecasts, as a row of `backtests`."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from varflow.riskmodels.backtests import coverage, dynamic_quantile, shortfall
from varflow.riskmodels.backtests import traffic_light as basel
from varflow.riskmodels.backtests.duration import duration_test
from varflow.riskmodels.backtests.null_records import NullRecords, simulated_p
from varflow.riskmodels.core import scores
from varflow.riskmodels.core.numerics import Dates, Floats, Ints

FEWEST_NULL_RECORDS = 99

NullSource = Callable[[int, float], NullRecords]


class Row(dict[str, Any]):
    """A table's row. A column that is left out is null, and a note says why."""

    def note(self, text: str) -> None:
        self["notes"] = f"{self['notes']}; {text}" if "notes" in self else text


def null_source(seed: int) -> NullSource:
    """Simulated records by length and tail, each made once."""
    return cache(partial(NullRecords, seed=seed))


def backtest_record(
    dates: Dates | None,
    realized: Floats,
    var: Floats,
    es: Floats,
    *,
    level: float,
    horizon: int,
    exposure: float | None,
    nulls: NullSource,
) -> Row:
    """Test consecutive days' forecasts, NaN where there is none, against their outcomes.

    Overlapping outcomes are not independent, so every `horizon`-th day is tested, counted from the
    first forecast. `exposure` is the amount that is 100%, if it is known.
    """
    span = basel.record_span(realized, var)
    tested = np.arange(span.start, span.stop, horizon)
    scored = tested[~np.isnan(realized[tested] + var[tested])]
    row = Row(n=len(scored), exceptions=0)
    if not len(scored):
        row.note("no forecast has an outcome yet")
        return row
    if dates is not None:
        row.update(first_date=dates[scored[0]], last_date=dates[scored[-1]])
    recent = tested[np.searchsorted(tested, span.stop - basel.DAYS) :]
    _add_traffic_light(row, realized[recent], var[recent], level, horizon)

    realized, var, es = realized[scored], var[scored], es[scored]
    tail = scores.tail_of(level)
    days = np.flatnonzero(realized < -var)
    null = nulls(len(scored), tail)
    _add_coverage(row, days, null)
    _add_independence(row, days, var, null)
    row["quantile_loss"] = scores.quantile_loss(realized, var, level)
    if exposure is None:
        row.note("the Lopez and Fissler–Ziegel scores need the units or the exposure")
    else:
        row["lopez"] = scores.lopez(realized, var, exposure)
    _add_shortfall(row, realized, var, es, level, exposure)
    return row


def _add_traffic_light(row: Row, realized: Floats, var: Floats, level: float, horizon: int) -> None:
    n = len(var)
    exceptions = int(np.count_nonzero(basel.counted_exceptions(realized, var)))
    missing = int(np.count_nonzero(np.isnan(realized + var)))
    row.update(recent_n=n, recent_exceptions=exceptions, recent_missing=missing)
    if n < basel.FEWEST_OUTCOMES:
        row.note(f"the traffic light needs {basel.FEWEST_OUTCOMES} outcomes in the last 250 days")
        return
    row["traffic_light"] = basel.traffic_light(exceptions, n, level)
    if missing:
        row.note(f"the traffic light counts days without figures as exceptions: {missing}")
    if horizon > 1 or n < basel.DAYS:
        row.note(
            f"the traffic light rests on {n} outcomes, and capital factors and the desk test "
            "need 250 one-day ones"
        )
        return
    if level == basel.CAPITAL_LEVEL:
        row["plus_factor"], row["multiplier"] = basel.capital_factors(exceptions)
    else:
        row.note("capital factors apply at 99% only")
    if level in basel.MOST_DESK_EXCEPTIONS:
        row["desk_test"] = "pass" if exceptions <= basel.MOST_DESK_EXCEPTIONS[level] else "fail"
    else:
        row.note("the desk test applies at 97.5% and 99% only")


def _add_coverage(row: Row, days: Ints, null: NullRecords) -> None:
    n, tail, count = null.n, null.tail, len(days)
    ratio = float(coverage.kupiec_lr(count, n, tail))
    row.update(
        exceptions=count,
        expected_exceptions=n * tail,
        exception_rate=count / n,
        kupiec_lr=ratio,
        kupiec_p=coverage.chi_square_p(ratio),
        binomial_p=coverage.binomial_p(count, n, tail),
    )
    if not count:
        row.note("with no exception there is no first failure or Z1")
        return
    first = int(days[0]) + 1
    ratio = coverage.first_failure_lr(first, tail)
    row.update(first_failure=first, tuff_lr=ratio, tuff_p=coverage.chi_square_p(ratio))


def _add_independence(row: Row, days: Ints, var: Floats, null: NullRecords) -> None:
    n, count = null.n, len(days)
    repeats = int(np.count_nonzero(days[1:] - days[:-1] == 1))
    if n < 2:
        row.note("Christoffersen's tests need 2 outcomes")
    else:
        ends = (int(days[0] == 0), int(days[-1] == n - 1)) if count else (0, 0)
        ratio = float(coverage.independence_lr(*coverage.transitions(n, count, repeats, *ends)))
        joint = row["kupiec_lr"] + ratio
        row.update(
            independence_lr=ratio,
            independence_p=coverage.chi_square_p(ratio),
            conditional_coverage_lr=joint,
            conditional_coverage_p=coverage.chi_square_p(joint, 2),
            conditional_coverage_simulated_p=simulated_p(joint, null.conditional_coverage),
        )
    if count < 2:
        row.note("the clustering and duration tests need 2 exceptions")
    else:
        row["clustering_p"] = coverage.clustering_p(count, repeats, n)
        row["duration_lr"], row["duration_shape"] = duration_test(days, n)
        if len(null.duration) < FEWEST_NULL_RECORDS:
            row.note("too few exceptions are expected for the duration test's p-value")
        else:
            row["duration_p"] = simulated_p(row["duration_lr"], null.duration)
    if n < dynamic_quantile.FEWEST_DAYS:
        row.note(f"the dynamic quantile test needs {dynamic_quantile.FEWEST_DAYS} outcomes")
    else:
        row["dq"], row["dq_p"] = dynamic_quantile.dynamic_quantile_test(days, var, null)


def _add_shortfall(
    row: Row, realized: Floats, var: Floats, es: Floats, level: float, exposure: float | None
) -> None:
    usable = es > 0
    left_out = len(es) - int(np.count_nonzero(usable))
    if left_out == len(es):
        row.note("there is no positive ES to test")
        return
    if left_out:
        row.note(f"the ES tests leave out days without a positive ES: {left_out}")
        realized, var, es = realized[usable], var[usable], es[usable]
    if exposure is not None:
        row["fz_loss"] = scores.fissler_ziegel_loss(realized, var, es, level, exposure)
    days, tail = np.flatnonzero(realized < -var), scores.tail_of(level)
    row["z2"], row["z2_p"] = shortfall.acerbi_szekely_z2(days, realized, var, es, tail)
    if len(days):
        row["z1"], row["z1_p"] = shortfall.acerbi_szekely_z1(days, realized, var, es, tail)
    elif row["exceptions"]:
        row.note("Z1 needs an exception on a day with an ES")
    if len(days) >= shortfall.FEWEST_RESIDUALS:
        row["mcneil_frey_t"], row["mcneil_frey_p"] = shortfall.mcneil_frey(days, realized, es)
    if np.isnan(row.get("mcneil_frey_t", np.nan)):
        row.note(f"McNeil–Frey needs {shortfall.FEWEST_RESIDUALS} exceptions of differing size")
