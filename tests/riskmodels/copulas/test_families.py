from itertools import product

import numpy as np
import pytest
from scipy import optimize, special, stats
from statsmodels.distributions.copula import api as peer

from tests.riskmodels.copulas.textbook import CASES, CDF, archimedean, draw, equicorrelation
from varflow.riskmodels.analysis.copula_comparison import tail_distances
from varflow.riskmodels.copulas.elliptical import Elliptical
from varflow.riskmodels.copulas.families import FAMILIES, GENERATORS, distinct_variables
from varflow.riskmodels.copulas.student import Quantiles, Student

MIXED = np.array([[1, 0.7, -0.3], [0.7, 1, -0.1], [-0.3, -0.1, 1]])


def uniforms(size, count=30):
    return np.random.default_rng(1).uniform(0.05, 0.95, (size, count))


@pytest.mark.parametrize(("family", "theta", "size"), CASES)
def test_the_density_is_the_mixed_derivative_of_the_cdf(family, theta, size):
    u, step = uniforms(size).astype(np.longdouble), 1e-4
    corners = map(np.array, product((-1, 1), repeat=size))
    volume = sum(c.prod() * CDF[family](u + step * c[:, None], theta) for c in corners)
    ours = archimedean(family, theta, size).log_density(special.ndtri(u.astype(float)))
    assert np.exp(ours) == pytest.approx(volume / (2 * step) ** size, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (archimedean("clayton", 1.5, 4), peer.ClaytonCopula(1.5, k_dim=4)),
        (archimedean("gumbel", 1.8, 4), peer.GumbelCopula(1.8, k_dim=4)),
        (archimedean("frank", 4.0, 4), peer.FrankCopula(4.0, k_dim=4)),
        (Elliptical(MIXED), peer.GaussianCopula(MIXED, k_dim=3)),
        (Elliptical(MIXED, 4.5), peer.StudentTCopula(MIXED, 4.5, k_dim=3)),
    ],
)
def test_densities_match_statsmodels(ours, theirs):
    u = uniforms(ours.size)
    assert ours.log_density(special.ndtri(u)) == pytest.approx(theirs.logpdf(u.T), abs=1e-6)


@pytest.mark.parametrize(
    ("family", "theta", "size"), [*CASES, ("gumbel", 1.3, 30), ("amh", 0.3, 30)]
)
def test_samples_follow_the_cdf(family, theta, size):
    sample = special.ndtr(draw(archimedean(family, theta, size), 40_000))
    points = uniforms(size, 10) ** (2 / size)
    observed = (sample[:, :, None] <= points[:, None]).all(axis=0).mean(axis=0)
    assert observed == pytest.approx(CDF[family](points, theta), abs=0.01)
    assert stats.kstest(sample[-1], "uniform").pvalue > 0.001


def test_t_samples_have_the_t_radius_whatever_the_exposures():
    normals = np.random.default_rng(0).standard_normal((4, 50_000))
    scores = Elliptical(MIXED, 4.0).sample(normals, np.array([1.0, -2.0, 0.5]))
    values = stats.t.ppf(special.ndtr(scores), 4)
    radii = (values * np.linalg.solve(MIXED, values)).sum(axis=0) / 3
    assert stats.kstest(radii, stats.f(3, 4).cdf).pvalue > 0.001
    assert all(stats.kstest(row, "norm").pvalue > 0.001 for row in scores)


@pytest.mark.parametrize("nu", [2.0, 4.3, 200.0])
def test_the_t_tables_match_scipy(nu):
    scores = np.linspace(-6.4, -0.003, 997)
    exact = stats.t.ppf(special.ndtr(scores), nu)
    assert Quantiles(scores).at(nu) == pytest.approx(exact, rel=1e-7)
    assert Student(nu).values(-scores) == pytest.approx(-exact, rel=1e-4)
    assert Student(nu).scores(exact) == pytest.approx(scores, abs=1e-4)


@pytest.mark.parametrize(("family", "theta", "size"), [*CASES, ("gumbel", 1.5, 50)])
def test_theta_is_recovered(family, theta, size):
    scores = draw(archimedean(family, theta, size), 3000)
    fitted = FAMILIES[family](scores)
    error = fitted.copula.standard_errors(scores)[0]
    assert abs(fitted.copula.theta - theta) < 3.5 * error < 0.5 * abs(theta)
    assert fitted.aic == 2 - 2 * fitted.loglik


def test_the_t_copula_is_recovered_from_scipys_sample_at_the_maximum():
    values = stats.multivariate_t(shape=MIXED, df=5, seed=2).rvs(3000).T
    scores = special.ndtri(stats.t.cdf(values, 5))
    fitted = FAMILIES["t"](scores)
    assert fitted.copula.correlation == pytest.approx(MIXED, abs=0.05)
    assert abs(fitted.nu - 5) < 3 * fitted.copula.standard_errors(scores)[1] < 2

    def cost(x):
        matrix = np.array([[1, x[0], x[1]], [x[0], 1, x[2]], [x[1], x[2], 1]])
        return -Elliptical(matrix, x[3]).log_density(scores).sum()

    best = optimize.minimize(cost, [0.7, -0.3, -0.1, 5], method="Nelder-Mead")
    assert fitted.loglik == pytest.approx(-best.fun, abs=0.005)


@pytest.mark.parametrize(("family", "nu", "size"), [("gaussian", np.inf, 5), ("t", 5.0, 2)])
def test_standard_errors_match_the_spread_of_estimates(family, nu, size):
    truth = Elliptical(equicorrelation(size, 0.5), nu)
    samples = [draw(truth, 500, seed) for seed in range(150)]
    copulas = [FAMILIES[family](scores).copula for scores in samples]
    errors = [c.standard_errors(s)[0] for c, s in zip(copulas[:20], samples, strict=False)]
    assert np.mean(errors) == pytest.approx(np.std([c.theta for c in copulas]), rel=0.2)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("rho", [-0.9999, 0.0, 0.9999])
def test_extreme_dependence_and_outliers_give_a_finite_fit(family, rho):
    scores = draw(Elliptical(equicorrelation(2, rho)), 500)
    scores[:, :2] = [[6.4, -6.4], [6.4 * np.sign(rho), -6.4 * np.sign(rho)]]
    with np.errstate(divide="raise", over="raise", invalid="raise"):
        fitted = FAMILIES[family](scores)
    assert np.isfinite(fitted.loglik)
    assert np.isfinite(draw(fitted.copula, 5000)).all()
    if rho and family in GENERATORS:
        assert fitted.at_limit


def test_positions_that_move_as_one_share_a_variable():
    a, b = np.random.default_rng(0).standard_normal((2, 100))
    kept, sources, signs = distinct_variables(np.array([a, b, -a, b]))
    assert [kept.tolist(), sources.tolist(), signs.tolist()] == [
        [0, 1],
        [0, 1, 0, 1],
        [1, 1, -1, 1],
    ]


def test_more_variables_than_observations_are_repaired():
    fitted = FAMILIES["t"](np.random.default_rng(0).standard_normal((30, 20)))
    assert fitted.repaired
    assert np.isfinite(draw(fitted.copula, 100)).all()


def test_the_elliptical_diagonal_matches_scipy():
    levels = np.array([0.95, 0.99])
    exact = [stats.multivariate_normal(cov=MIXED).cdf(np.full(3, z)) for z in special.ndtri(levels)]
    assert Elliptical(MIXED).diagonal(levels, np.random.default_rng(0)) == pytest.approx(
        exact, abs=1e-3
    )


def test_tail_distance_by_hand():
    scores = np.array([np.arange(100.0), np.arange(100.0)])
    t = np.array([0.99, 0.98])
    distances = tail_distances(archimedean("gumbel", 1.0), scores, np.array([0.02, 0.001]), None)
    assert distances == pytest.approx([np.sqrt(np.mean((t - t**2) ** 2)), np.nan], nan_ok=True)
