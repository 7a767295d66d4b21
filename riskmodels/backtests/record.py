"""Every test and score of one record of forecasts, as a row of `backtests`."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from varflow.riskmodels.backtests import coverage, dynamic_quantile, overlap, shortfall
from varflow.riskmodels.backtests import traffic_light as basel
from varflow.riskmodels.backtests.duration import duration_test
from varflow.riskmodels.backtests.null_records import NullRecords, simulated_p
from varflow.riskmodels.backtests.row import Row
from varflow.riskmodels.backtests.tally import Tally
from varflow.riskmodels.core import scores
from varflow.riskmodels.core.numerics import Dates, Floats, Ints

FEWEST_NULL_RECORDS = 99

NullSource = Callable[[int, float], NullRecords]
_null_records = lru_cache(maxsize=128)(NullRecords)


def null_source(seed: int) -> NullSource:
    """Simulated records by length and tail, which records of equal length share."""
    return partial(_null_records, seed=seed)


def backtest_record(
    dates: Dates | None,
    realized: Floats,
    var: Floats,
    es: Floats,
    *,
    level: float,
    horizon: int,
    exposure: float | Floats | None,
    nulls: NullSource,
    actual: Floats | None = None,
    settled: Tally | None = None,
) -> Row:
    """Test consecutive days' forecasts, NaN where there is none, against their outcomes.

    Every day counts, and the p-values allow for the overlap of outcomes longer than a day.
    `exposure` is the amount that is 100%, on all days or on each, if it is known. `actual` is a
    second outcome, whose exceptions are counted too: the larger count sets the light. `settled` is
    the tally of the first days, if it is at hand: their ES is then not read.
    """
    scored = ~np.isnan(realized + var)
    n = int(np.count_nonzero(scored))
    row = Row(n=n, exceptions=0)
    if not n:
        row.note("no forecast has an outcome yet")
        return row
    if dates is not None:
        row.update(first_date=dates[scored.argmax()], last_date=dates[-1 - scored[::-1].argmax()])
    tail = scores.tail_of(level)
    _add_recent_counts(row, realized, var, actual)
    _add_traffic_light(row, level, horizon)
    if actual is not None:
        _add_actual_coverage(row, actual, var, tail, horizon)

    rest = slice(int(settled.totals.days) if settled else 0, None)
    held = exposure[rest] if isinstance(exposure, np.ndarray) else exposure or 1.0
    tally = Tally.of(realized[rest], var[rest], es[rest], level, held)
    tally = settled.then(tally) if settled else tally
    _add_coverage(row, tally.exceptions, tail, horizon)
    null = nulls(-(-n // horizon), overlap.episode_chance(horizon, tail))
    _add_independence(row, tally.exceptions, var[scored], horizon, null)
    row["quantile_loss"] = tally.totals.quantile_loss / n
    if exposure is None:
        row.note("the Lopez and Fissler–Ziegel scores need the units or the exposure")
    else:
        row["lopez"] = tally.totals.lopez / n
        if tally.totals.es_n:
            row["fz_loss"] = tally.totals.fz_loss / tally.totals.es_n
    _add_shortfall(row, tally, tail, horizon)
    return row


def _add_recent_counts(row: Row, realized: Floats, var: Floats, actual: Floats | None) -> None:
    span = basel.record_span(realized, var)
    recent = slice(max(span.start, span.stop - basel.DAYS), span.stop)
    exceptions = int(np.count_nonzero(basel.counted_exceptions(realized[recent], var[recent])))
    row.update(
        recent_n=recent.stop - recent.start,
        recent_exceptions=exceptions,
        recent_missing=int(np.count_nonzero(np.isnan(realized[recent] + var[recent]))),
    )
    if actual is None:
        return
    of_actual = int(np.count_nonzero(basel.counted_actual_exceptions(actual, var)[recent]))
    row.update(
        recent_exceptions=max(exceptions, of_actual),
        recent_hypothetical_exceptions=exceptions,
        recent_actual_exceptions=of_actual,
    )
    if unknown := int(np.count_nonzero(np.isnan(actual[recent]))):
        row.note(
            f"recent days without an actual P&L: {unknown}, of which those between its first and "
            "last count as exceptions"
        )


def _add_traffic_light(row: Row, level: float, horizon: int) -> None:
    n, exceptions, missing = row["recent_n"], row["recent_exceptions"], row["recent_missing"]
    if n < basel.FEWEST_OUTCOMES * horizon:
        row.note(
            f"the traffic light needs {basel.FEWEST_OUTCOMES} outcomes that do not overlap in the "
            "last 250 days"
        )
        return
    row["traffic_light"] = basel.traffic_light(exceptions, n, level, horizon)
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


def _add_actual_coverage(row: Row, actual: Floats, var: Floats, tail: float, horizon: int) -> None:
    n, count = int(np.count_nonzero(~np.isnan(actual + var))), int(np.count_nonzero(actual < -var))
    row.update(actual_n=n, actual_exceptions=count)
    if n:
        ratio = coverage.kupiec_lr(count, n, tail) / overlap.design_effect(horizon, tail)
        row["actual_kupiec_p"] = coverage.chi_square_p(ratio)
    else:
        row.note("no forecast has an actual P&L")


@lru_cache(maxsize=4096)
def _coverage(n: int, count: int, tail: float, horizon: int) -> dict[str, float]:
    effect = overlap.design_effect(horizon, tail)
    ratio = float(coverage.kupiec_lr(count, n, tail)) / effect
    if horizon == 1:
        binomial_p = coverage.binomial_p(count, n, tail)
    else:
        binomial_p = coverage.fractional_binomial_p(count / effect, n / effect, tail)
    return {
        "effective_n": n / effect,
        "exceptions": count,
        "expected_exceptions": n * tail,
        "exception_rate": count / n,
        "kupiec_lr": ratio,
        "kupiec_p": coverage.chi_square_p(ratio),
        "binomial_p": binomial_p,
    }


@lru_cache(maxsize=4096)
def _independence_lr(n: int, count: int, repeats: int, at_start: int, at_end: int) -> float:
    moves = coverage.transitions(n, count, repeats, at_start, at_end)
    return float(coverage.independence_lr(*moves))


def _add_coverage(row: Row, days: Ints, tail: float, horizon: int) -> None:
    count = len(days)
    row.update(_coverage(row["n"], count, tail, horizon))
    if not count:
        row.note("with no exception there is no first failure or Z1")
        return
    ratio = coverage.first_failure_lr(1 + days[0] / horizon, overlap.episode_chance(horizon, tail))
    row.update(first_failure=int(days[0]) + 1, tuff_lr=ratio, tuff_p=coverage.chi_square_p(ratio))


def _add_independence(row: Row, days: Ints, var: Floats, horizon: int, null: NullRecords) -> None:
    first_days, days = overlap.periods(days, len(var), horizon)
    n, count = len(first_days), len(days)
    apart = "" if horizon == 1 else " that do not overlap"
    repeats = int(np.count_nonzero(days[1:] - days[:-1] == 1))
    if n < 2:
        row.note(f"Christoffersen's tests need 2 outcomes{apart}")
    else:
        ends = (int(days[0] == 0), int(days[-1] == n - 1)) if count else (0, 0)
        ratio = _independence_lr(n, count, repeats, *ends)
        joint = row["kupiec_lr"] + ratio
        row.update(
            independence_lr=ratio,
            independence_p=coverage.chi_square_p(ratio),
            conditional_coverage_lr=joint,
            conditional_coverage_p=coverage.chi_square_p(joint, 2),
            conditional_coverage_simulated_p=simulated_p(joint, null.conditional_coverage),
        )
    if count < 2:
        row.note(f"the clustering and duration tests need 2 exceptions{apart}")
    else:
        row["clustering_p"] = coverage.clustering_p(count, repeats, n)
        row["duration_lr"], row["duration_shape"] = duration_test(days, n)
        if len(null.duration) < FEWEST_NULL_RECORDS:
            row.note("too few exceptions are expected for the duration test's p-value")
        else:
            row["duration_p"] = simulated_p(row["duration_lr"], null.duration)
    if n < dynamic_quantile.FEWEST_DAYS:
        row.note(f"the dynamic quantile test needs {dynamic_quantile.FEWEST_DAYS} outcomes{apart}")
    else:
        row["dq"], row["dq_p"] = dynamic_quantile.dynamic_quantile_test(
            days, var[first_days], null, None if horizon == 1 else row["kupiec_lr"]
        )


def _add_shortfall(row: Row, tally: Tally, tail: float, horizon: int) -> None:
    if not tally.totals.es_n:
        row.note("there is no positive ES to test")
        return
    if left_out := int(tally.totals.n - tally.totals.es_n):
        row.note(f"the ES tests leave out days without a positive ES: {left_out}")
    row["z2"], row["z2_p"] = shortfall.acerbi_szekely_z2(tally, tail, horizon)
    if len(tally.excesses):
        row["z1"], row["z1_p"] = shortfall.acerbi_szekely_z1(tally, tail, horizon)
    elif row["exceptions"]:
        row.note("Z1 needs an exception on a day with an ES")
    t, p = shortfall.mcneil_frey(tally, horizon)
    if np.isnan(t):
        row.note(
            f"McNeil–Frey needs {shortfall.FEWEST_RESIDUALS} separate exceptions of differing size"
        )
    else:
        row.update(mcneil_frey_t=t, mcneil_frey_p=p)
