import numpy as np
import pytest

from varflow.riskmodels.marginals.path_tails import path_tails

TAILS = np.array([0.3, 0.025, 0.01, 0.001])


def by_sorting(values, weights, tail):
    order = np.argsort(values)
    reached = np.cumsum(weights[order])

    def quantile(probability):
        return values[order][min(np.searchsorted(reached, probability), len(values) - 1)]

    shares = np.diff(np.minimum(reached, tail), prepend=0)
    counted = weights * (values <= quantile(tail))
    deviation = np.sqrt((np.diff(counted, prepend=0) ** 2).sum() / 2)
    slope = (quantile(1.25 * tail) - quantile(0.75 * tail)) / (0.5 * tail)
    return quantile(tail), shares @ values[order] / tail, deviation * slope


@pytest.mark.parametrize("seed", range(5))
def test_binning_gives_what_sorting_does(seed):
    random = np.random.default_rng(seed)
    weights = random.dirichlet(np.ones(3000))
    plain = random.standard_t(3, 3000)
    one_far_out = np.append(plain[1:], 1e9)
    totals = np.array([plain, plain.round(), np.sort(plain), one_far_out, np.full(3000, -2.0)])
    expected = [[by_sorting(row, weights, tail) for tail in TAILS] for row in totals]
    found = path_tails(totals, weights, TAILS)
    np.testing.assert_allclose(found, np.moveaxis(expected, 2, 0), rtol=1e-10)


def test_a_tail_beyond_all_the_weight_ends_at_the_highest_path():
    values, weights = np.arange(10.0), np.full(10, 0.1)
    found = path_tails(values[None], weights, np.array([0.85]))
    np.testing.assert_allclose(found[:, 0, 0], by_sorting(values, weights, 0.85))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_day_with_a_path_that_is_not_finite_has_no_figures(bad):
    totals = np.tile(np.arange(100.0), (2, 1))
    totals[0, 40] = bad
    found = path_tails(totals, np.full(100, 0.01), np.array([0.025]))
    assert np.isnan(found[:, 0]).all()
    assert found[0, 1, 0] == 2
