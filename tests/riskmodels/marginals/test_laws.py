import numpy as np
import pytest
from arch.univariate import Normal, SkewStudent, StudentsT
from scipy import integrate, special

from varflow.riskmodels.marginals.laws import Laws

PROBABILITIES = np.array([1e-5, 0.01, 0.025, 0.3, 0.49, 0.9])
each_law = pytest.mark.parametrize(
    ("nu", "skew", "peer", "values"),
    [
        (np.inf, 0.0, Normal(), None),
        (2.3, 0.0, StudentsT(), [2.3]),
        (500.0, 0.0, StudentsT(), [500.0]),
        (5.0, -0.2, SkewStudent(), [5.0, -0.2]),
        (9.0, 0.6, SkewStudent(), [9.0, 0.6]),
    ],
)


@each_law
def test_laws_are_archs(nu, skew, peer, values):
    law = Laws(np.array([nu]), np.array([skew]))
    quantiles = peer.ppf(PROBABILITIES, values)
    np.testing.assert_allclose(law.quantile(PROBABILITIES)[0], quantiles, rtol=1e-9)
    np.testing.assert_allclose(law.cdf(quantiles)[0], PROBABILITIES, rtol=1e-9)
    density = peer.loglikelihood(values or [], quantiles, np.ones(6), individual=True)
    np.testing.assert_allclose(law.log_density(quantiles)[0], density, rtol=1e-9)
    tabulated = law.at_normal_scores(special.ndtri(PROBABILITIES))[0]
    np.testing.assert_allclose(tabulated, quantiles, rtol=1e-4, atol=1e-5)


@each_law
def test_tail_mean_is_the_integral(nu, skew, peer, values):
    law = Laws(np.array([nu]), np.array([skew]))
    for probability in PROBABILITIES[1:]:
        area, _ = integrate.quad(
            lambda z: z * np.exp(law.log_density(np.array([z]))[0, 0]),
            -np.inf,
            peer.ppf(probability, values),
        )
        mean = law.tail_mean(np.array([probability]))[0, 0]
        assert mean == pytest.approx(area / probability, rel=1e-5)
