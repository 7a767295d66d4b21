"""By seeded simulation: each test rejects a right model at about 5%, and a wrong one mostly."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.records import record, right_forecasts

CALIBRATED = [
    *("binomial_p", "tuff_p", "clustering_p", "conditional_coverage_simulated_p", "duration_p"),
    *("dq_p", "z1_p", "z2_p", "mcneil_frey_p"),
]
TEXTBOOK = ["kupiec_p", "independence_p", "conditional_coverage_p"]


def right(random, realized, var, es):
    return realized, var, es


def too_low(random, realized, var, es):
    return realized, 0.7 * var, 0.7 * es


def far_too_low(random, realized, var, es):
    return realized, 0.05 * var, es


def thin_tail(random, realized, var, es):
    return realized, var, var + 0.3 * (es - var)


def clustered(random, realized, var, es):
    """The right number of exceptions, in bursts."""
    stormy = np.repeat(random.random(len(var) // 10) < 0.05, 10)
    return realized * np.where(stormy, 4.0, 0.7), var, es


@cache
def rejections(model, n, level, repetitions):
    random = np.random.default_rng(7)
    rows = [
        record(*model(random, *right_forecasts(random, n, level)), level)
        for _ in range(repetitions)
    ]
    p_values = pd.DataFrame(rows).filter(regex="_p$")
    return (p_values <= 0.05).sum() / p_values.count()


@pytest.mark.parametrize("test", CALIBRATED)
@pytest.mark.parametrize(("n", "level"), [(500, 0.99), (500, 0.975), (5000, 0.99)])
def test_size_at_the_sample_sizes_of_a_run(test, n, level):
    assert 0.02 <= rejections(right, n, level, 1000)[test] <= 0.08


@pytest.mark.parametrize("test", TEXTBOOK)
def test_size_of_the_chi_square_tests_once_exceptions_are_many(test):
    assert 0.02 <= rejections(right, 5000, 0.95, 600)[test] <= 0.08


@pytest.mark.parametrize(
    ("model", "tests"),
    [
        (too_low, ["kupiec_p", "binomial_p", "conditional_coverage_p", "dq_p", "z2_p"]),
        (too_low, ["conditional_coverage_simulated_p"]),
        (clustered, ["independence_p", "clustering_p", "duration_p", "dq_p"]),
        (thin_tail, ["z1_p", "mcneil_frey_p"]),
    ],
)
def test_power(model, tests):
    assert (rejections(model, 2500, 0.975, 100)[tests] >= 0.9).all()


def test_first_failure_has_power_only_against_gross_errors():
    assert rejections(far_too_low, 100, 0.99, 100)["tuff_p"] >= 0.9
