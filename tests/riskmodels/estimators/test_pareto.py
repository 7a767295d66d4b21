import numpy as np
import pytest
from scipy import stats

from varflow.riskmodels.estimators.pareto import HIGHEST_SHAPE, ParetoTail, fit_excesses
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.estimators.samples import Sample

TAILS = np.array([0.05, 0.01, 0.0001])


@pytest.mark.parametrize("nu", [2, 4, 50])
def test_tail_is_scipys_maximum_likelihood_fit(nu):
    values = np.random.default_rng(nu).standard_t(nu, 1000)
    losses = np.sort(-values)
    shape, _, scale = stats.genpareto.fit(losses[-100:] - losses[-101], floc=0)
    law = stats.genpareto(shape, losses[-101], scale)
    tail = ParetoTail().tail(Sample(values[None]), TAILS)
    np.testing.assert_allclose(-tail.quantile[0], law.isf(TAILS / 0.1), rtol=1e-3)
    beyond = [law.expect(lb=law.isf(a / 0.1), conditional=True) for a in TAILS]
    np.testing.assert_allclose(-tail.mean[0], beyond, rtol=1e-3)


def test_beyond_the_threshold_the_mean_is_still_that_of_the_quantiles():
    sample = Sample(np.random.default_rng(0).standard_t(8, (1, 500)))
    grid = 0.3 * (np.arange(60_000) + 0.5) / 60_000
    tail = ParetoTail().tail(sample, np.array([0.3]))
    assert tail.quantile == Empirical().tail(sample, np.array([0.3])).quantile
    assert tail.mean[0, 0] == pytest.approx(ParetoTail().tail(sample, grid).quantile.mean(), 1e-4)


def test_a_tail_with_no_mean_is_held_at_the_highest_shape():
    values = np.sort(-(np.random.default_rng(0).pareto(0.6, (1, 1000))))
    assert fit_excesses(values, np.array([100]))[0, 0] == HIGHEST_SHAPE


def test_too_few_excesses_fall_back_to_the_empirical_quantile():
    sample = Sample(np.random.default_rng(0).standard_normal((1, 60)))
    tail, empirical = ParetoTail().tail(sample, TAILS), Empirical().tail(sample, TAILS)
    np.testing.assert_array_equal([tail.quantile, tail.mean], [empirical.quantile, empirical.mean])
    assert [days.tolist() for days in tail.fallbacks.values()] == [[True]]
