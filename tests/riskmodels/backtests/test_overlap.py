"""Multi-day verdicts use every day, hold their size, and do not hang on the first day."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.records import record
from varflow.riskmodels.backtests import overlap
from varflow.riskmodels.backtests.comparison import block_starts, confidence_set_p, diebold_mariano
from varflow.riskmodels.core.scores import quantile_loss, quantile_losses

pytestmark = pytest.mark.filterwarnings("error")

CALIBRATED = [
    *("kupiec_p", "binomial_p", "tuff_p", "clustering_p", "conditional_coverage_simulated_p"),
    *("duration_p", "dq_p", "z1_p", "z2_p", "mcneil_frey_p"),
]


def sums(returns, horizon):
    return np.convolve(returns, np.ones(horizon), "valid")


@cache
def true_risk(horizon, level):
    losses = np.random.default_rng(0).standard_t(5, (400_000, horizon)).sum(axis=1)
    var = np.quantile(losses, level)
    return var, losses[losses > var].mean()


def right_record(random, horizon, level, n=5000):
    realized = sums(random.standard_t(5, n + horizon - 1), horizon)
    return realized, *(np.full(n, risk) for risk in true_risk(horizon, level))


def rejected(rows):
    return (pd.DataFrame(rows).filter(regex="_p$") <= 0.05).mean()


@pytest.mark.parametrize(("horizon", "tail"), [(1, 0.01), (2, 0.05), (10, 0.01)])
def test_the_design_effect_against_the_bivariate_normal(horizon, tail):
    z = stats.norm.ppf(tail)
    both = [
        stats.multivariate_normal.cdf([z, z], cov=[[1, 1 - k / horizon], [1 - k / horizon, 1]])
        for k in range(1, horizon)
    ]
    normal = 1 + 2 * sum(each - tail**2 for each in both) / (tail * (1 - tail))
    assert overlap.design_effect(horizon, tail) == pytest.approx(0.8 * normal + 0.2 * horizon, 1e-3)


@given(st.lists(st.booleans(), min_size=1, max_size=60), st.integers(1, 7))
def test_periods_against_a_walk_through_the_days(hits, horizon):
    first_days, exceptions, day = [], [], 0
    while day < len(hits):
        first_days.append(day)
        if any(hits[day : day + horizon]):
            exceptions.append(len(first_days) - 1)
            day += hits[day:].index(True)
            while any(hits[day + 1 : day + horizon]):
                day += 1 + hits[day + 1 :].index(True)
        day += horizon
    found = overlap.periods(np.flatnonzero(hits), len(hits), horizon)
    assert (found.first_days.tolist(), found.exceptions.tolist()) == (first_days, exceptions)


def test_rates_and_losses_are_over_all_days():
    realized, var, es = right_record(np.random.default_rng(1), 10, 0.99)
    var[:7], realized[-10:] = np.nan, np.nan
    row = record(realized, var, es, horizon=10)
    assert (row["n"], row["exceptions"]) == (4983, np.sum(realized < -var))
    assert row["quantile_loss"] == quantile_loss(realized[7:-10], var[7:-10], 0.99)
    assert 4983 / 10 < row["effective_n"] < 4983 / 4


@pytest.mark.parametrize(("horizon", "level"), [(5, 0.975), (10, 0.99)])
def test_size(horizon, level):
    random = np.random.default_rng(2)
    rows = [record(*right_record(random, horizon, level), level, horizon) for _ in range(500)]
    size = rejected(rows)
    assert size.max() <= 0.09
    assert size[CALIBRATED].min() >= 0.015


def test_more_power_than_every_tenth_day_has():
    random = np.random.default_rng(3)
    records = [right_record(random, 10, 0.99) for _ in range(150)]
    low = [(realized, 0.8 * var, 0.8 * es) for realized, var, es in records]
    power = rejected([record(*each, horizon=10) for each in low])
    thinned = rejected([record(*(column[::10] for column in each)) for each in low])
    assert power["kupiec_p"] >= max(0.9, thinned["kupiec_p"] + 0.05)
    thin_tails = [record(r, var, var + 0.3 * (es - var), horizon=10) for r, var, es in records]
    assert rejected(thin_tails)[["z1_p", "mcneil_frey_p"]].min() >= 0.85


def test_power_against_a_var_that_ignores_stormy_months():
    random, rows = np.random.default_rng(4), []
    for _ in range(60):
        stormy = np.repeat(random.random(100) < 0.1, 100)
        realized = sums(random.standard_normal(10_000) * np.where(stormy, 4, 1), 10)
        var = np.full(len(realized), -np.quantile(realized, 0.025))
        rows.append(record(realized, var, 1.3 * var, 0.975, 10))
    assert rejected(rows)[["clustering_p", "duration_p", "dq_p"]].min() >= 0.8


def test_comparisons_of_equally_good_ten_day_forecasts_hold_their_size():
    random = np.random.default_rng(5)
    starts, dm_p, set_p = block_starts(4000, random, 10)[:200], [], []
    for _ in range(400):
        realized, var, _ = right_record(random, 10, 0.975, 4000)
        noise = np.exp(0.2 * np.repeat(random.standard_normal((2, 200)), 20, axis=1))
        losses = quantile_losses(realized, var * noise, 0.975).T
        dm_p.append(diebold_mariano(losses, 0, 10)[1][1])
        set_p.append(confidence_set_p(losses, starts, 10).min())
    assert 0.02 <= np.mean(np.array(dm_p) <= 0.05) <= 0.08
    assert 0.06 <= np.mean(np.array(set_p) < 0.1) <= 0.16


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_start_some_days_later_hardly_moves_any_p_value(horizon):
    returns = np.log(sp500.load()["Adj Close"]).diff()
    sigma = np.sqrt(horizon * (returns**2).ewm(alpha=0.06).mean())
    days = pd.concat([returns.rolling(horizon).sum().shift(-horizon), 2.326 * sigma], axis=1)
    rows = []
    for later in range(10):
        realized, var = days["2003-01-03":].to_numpy()[later:].T
        rows.append(record(realized, var, 1.146 * var, horizon=horizon))
    p = pd.DataFrame(rows).filter(regex="_p$").drop(columns="tuff_p")
    assert p.notna().all(axis=None)
    assert (p.max() - p.min()).max() < 0.1
