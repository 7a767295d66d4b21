import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from varflow.riskmodels.estimators import overlap


@given(st.integers(1, 250), st.integers(250, 5000))
def test_the_variance_is_eq_18(h, size):
    expected = h - h * (h - 1) * (3 * size - h - 1) / (3 * size * (size - 1))
    assert overlap.expected_overlap_variance(h, size) == pytest.approx(expected)
    assert overlap.expected_overlap_correlation(h, h, size, 0.3) == pytest.approx(0.3)
    total = overlap.expected_overlap_total_variance(h, h, size, 0.3)
    assert total == pytest.approx(2 * 1.3 * expected)


@given(st.integers(1, 40), st.integers(1, 40), st.integers(2, 30))
def test_the_covariance_against_the_sums_own_matrices(m, n, size):
    age = np.arange(70) - np.arange(size)[:, None]
    first, second = ((age >= 0) & (age < horizon) for horizon in (m, n))
    centred = (first - first.mean(axis=0)) * (second - second.mean(axis=0))
    expected = 0.5 * centred.sum() / (size - 1)
    assert overlap.expected_overlap_covariance(m, n, size, 0.5) == pytest.approx(expected)


def test_simulation_sides_with_the_correction_against_the_paper():
    x, other = np.random.default_rng(0).standard_normal((2, 3000, 750)).cumsum(axis=2)
    y = 0.5 * x + np.sqrt(0.75) * other
    long, short = x[:, 250:] - x[:, :500], y[:, 60:560] - y[:, :500]
    covariances = ((long - long.mean(axis=1, keepdims=True)) * short).sum(axis=1) / 499
    error = covariances.std() / np.sqrt(3000)
    ours = overlap.expected_overlap_covariance(250, 60, 500, 0.5)
    assert round(ours, 1) == 18.0
    assert abs(covariances.mean() - ours) < 3 * error < (26.6 - ours) / 3


def test_a_large_sample_gives_the_square_root_rule():
    correlation = overlap.expected_overlap_correlation(250, 60, 1_000_000, 0.5)
    assert correlation == pytest.approx(0.5 * np.sqrt(60 / 250), rel=1e-3)
