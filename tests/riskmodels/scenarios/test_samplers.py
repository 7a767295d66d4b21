import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from tests.riskmodels.copulas.textbook import equicorrelation
from varflow.papers.monte_carlo import CORRELATION, exact_percentiles, repeat
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.estimators.samples import Sample
from varflow.riskmodels.scenarios.correlation import FACTORISATIONS, aimed, repaired
from varflow.riskmodels.scenarios.samplers import SAMPLERS, SOBOL
from varflow.riskmodels.scenarios.tails import tail_figures


def deviation_at_one_percent(sampler):
    return repeat(sampler, 1000, 1000, seed=0)["1% point"][0].std(ddof=1)


def test_the_corrected_percentiles():
    assert exact_percentiles()[0] == pytest.approx([-6.1379, -4.1266, -3.0543], abs=1e-4)


@pytest.mark.parametrize(
    ("sampler", "paper"),
    [
        ("moment_matching", 0.286),
        ("qr", 0.272),
        ("kc", 0.258),
        ("qr_kc", 0.242),
        ("qr_reverse_kc", 0.313),
    ],
)
def test_the_papers_errors(sampler, paper):
    # Both are deviations of 1,000 repetitions, so each has an error of 2.2%.
    assert deviation_at_one_percent(sampler) == pytest.approx(paper, rel=3 * np.sqrt(2) * 0.022)


def test_the_default_sampler_has_under_half_the_error_of_qr_kc():
    misses = repeat("sobol", 1000, 200, seed=0)["1% point"][0] - exact_percentiles()[0, 0]
    assert np.sqrt(np.mean(misses**2)) < 0.5 * deviation_at_one_percent("qr_kc")


@pytest.mark.parametrize("factorisation", FACTORISATIONS)
@pytest.mark.parametrize("name", ["qr", "qr_kc", "qr_reverse_kc"])
def test_quadratic_resampling_gives_the_exact_correlation(name, factorisation):
    sampler, factor = SAMPLERS[name], FACTORISATIONS[factorisation](CORRELATION)
    normals = sampler.draw(np.random.default_rng(0), 3, 200).normals
    correlated = sampler.loadings(factor, np.ones(3)) @ normals
    assert np.cov(correlated) == pytest.approx(CORRELATION, abs=1e-12)
    assert stats.skew(correlated, axis=1) == pytest.approx(0, abs=1e-12)


def test_the_papers_factors():
    cholesky, eigen = (FACTORISATIONS[name](CORRELATION) for name in ("cholesky", "eigen"))
    assert np.abs(cholesky).sum(axis=0) == pytest.approx([1.9040, 1.2089, 0.6125], abs=1e-4)
    assert np.abs(eigen[0]) == pytest.approx([0.8803, 0.3581, 0.3113], abs=1e-4)


def test_kurtosis_control_gives_the_best_column_to_the_heaviest():
    sampler = SAMPLERS["kc"]
    normals = sampler.draw(np.random.default_rng(0), 3, 200).normals
    assert (np.diff(np.abs(stats.kurtosis(normals, axis=1))) > 0).all()
    assert sampler.loadings(np.diag([1.0, -3.0, 2.0]), np.ones(3)).sum(axis=0).tolist() == [
        -3,
        2,
        1,
    ]


@given(st.lists(st.integers(-5, 5), min_size=3, max_size=3))
def test_aiming_keeps_the_correlation_and_leaves_one_variable(exposures):
    exposures = np.array(exposures, dtype=float)
    factor = aimed(np.linalg.cholesky(CORRELATION), exposures)
    assert factor @ factor.T == pytest.approx(CORRELATION)
    deviation = np.sqrt(exposures @ CORRELATION @ exposures)
    assert exposures @ factor == pytest.approx([deviation, 0, 0], abs=1e-12)


@pytest.mark.parametrize("factorisation", FACTORISATIONS)
def test_only_singular_matrices_are_repaired(factorisation):
    batch = np.array([CORRELATION, equicorrelation(3, 1.0), equicorrelation(3, -0.5)])
    mended, changed = repaired(batch)
    factor = FACTORISATIONS[factorisation](mended)
    assert changed.tolist() == [False, True, True]
    assert (mended[0] == CORRELATION).all()
    assert factor @ factor.mT == pytest.approx(batch, abs=1e-9)


@given(st.integers(2, 125), st.sampled_from([0.01, 0.025, 0.07, 0.3]))
def test_equal_weights_give_the_empirical_rule(size, tail):
    outcomes, tails = np.random.default_rng(size).standard_normal((2, 8 * size)), np.array([tail])
    quantile, mean, *_ = tail_figures(outcomes, np.full(8 * size, 1 / size), tails)
    expected = Empirical().tail(Sample(outcomes), tails)
    assert (quantile == expected.quantile).all()
    assert mean == pytest.approx(expected.mean)


def test_weighted_sobol_points_reach_the_highest_level():
    normals, weights = SOBOL.replicate(np.random.default_rng(0), 1, 256)
    tails = np.array([0.4, 0.01, 1e-5])
    quantile, mean, *_ = tail_figures(normals, weights, tails)[:, 0]
    assert quantile == pytest.approx(special.ndtri(tails), abs=0.015)
    assert mean == pytest.approx(-stats.norm.pdf(special.ndtri(tails)) / tails, rel=0.004)
