import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from tests.riskmodels.copulas.textbook import CASES, CDF, archimedean, draw, equicorrelation
from varflow.riskmodels.copulas.base import SCORE_GRID
from varflow.riskmodels.copulas.ccvar import ccvar, independence
from varflow.riskmodels.copulas.elliptical import Elliptical

TAILS = np.array([0.05, 0.01])
PAIRS = [archimedean(*case) for case in CASES if case[2] == 2]
EVERY_KIND = [*PAIRS, Elliptical(equicorrelation(2, 0.6), 5.0)]


def estimates(copula, losses=SCORE_GRID, tails=TAILS):
    """Of equal weights on losses, which are standard normal unless given."""
    losses = np.broadcast_to(losses, (copula.size, len(SCORE_GRID))) / copula.size
    return ccvar(copula, losses, np.asarray(tails), np.random.default_rng(0))


def values(*arguments):
    return np.array([estimate.value for estimate in estimates(*arguments)])


@pytest.mark.parametrize(
    ("copula", "expected"),
    [
        (independence(2), [2.253570, 2.826010]),
        (archimedean("gumbel", 2.7085), [2.204975, 2.785175]),
        (archimedean("amh", 0.9985), [2.251490, 2.825663]),
    ],
)
def test_check_values(copula, expected):
    assert values(copula) == pytest.approx(expected, abs=1e-6)


def test_gumbel_is_below_mcvar_and_gumbel_barnett_above():
    mcvar = values(independence(2))
    assert (values(archimedean("gumbel", 2.0)) < mcvar).all()
    assert (values(archimedean("gumbel_barnett", 0.5)) > mcvar).all()


def test_heavy_tails_match_adaptive_quadrature_of_the_theorem():
    beta, theta = 0.99, 2.5

    def slope(t):
        return (-np.log(t)) ** (theta - 1) / t

    area = integrate.quad(lambda t: stats.t.ppf(t, 3) * (1 - slope(t) / slope(beta)), beta, 1)[0]
    exact = area / (1 - beta + beta * np.log(beta) / theta)
    losses = stats.t.isf(special.ndtr(-SCORE_GRID), 3).clip(-1e6)
    assert values(archimedean("gumbel", theta), losses, [0.01]) == pytest.approx([exact], rel=2e-5)


@pytest.mark.parametrize(("family", "theta", "size"), CASES)
def test_the_closed_form_matches_simulation(family, theta, size):
    copula, scales = archimedean(family, theta, size), np.arange(1, size + 1)[:, None] / 2
    scores = draw(copula, 300_000)
    inside = scores[:, CDF[family](special.ndtr(scores), theta) >= 0.8]
    losses = np.expm1(scales * inside / 2).mean(axis=0)
    exact = values(copula, np.expm1(scales * SCORE_GRID / 2), [0.2])[0]
    assert abs(exact - losses.mean()) < 4 * stats.sem(losses) < 0.05 * exact


@pytest.mark.parametrize("copula", [*PAIRS, archimedean("gumbel", 20.0), archimedean("joe", 20.0)])
def test_the_form_for_many_assets_is_the_theorem_for_two(copula):
    mass = copula.tail_by_radius(0.01)
    assert mass @ SCORE_GRID / mass.sum() == pytest.approx(values(copula)[1], abs=1e-6)


def test_mcvar_of_fifty_assets_matches_its_own_integral():
    # Under independence −ln U is exponential, and the sum of the other 49 is gamma.
    top = -np.log(0.99)

    def density(s):
        return np.exp(-s + stats.gamma.logcdf(top - s, 49) - stats.gamma.logcdf(top, 50))

    exact = integrate.quad(lambda s: special.ndtri(np.exp(-s)) * density(s), 0, top, limit=200)[0]
    assert values(independence(50))[1] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("size", [2, 3, 10])
def test_uncorrelated_normals_give_mcvar(size):
    found = estimates(Elliptical(np.eye(size)))
    for (value, error), exact in zip(found, values(independence(size)), strict=True):
        assert abs(value - exact) < 4 * error < 0.01 * exact


@pytest.mark.parametrize(("rho", "nu"), [(0.9, 4.0), (-0.4, 4.0), (0.5, 1e7), (-0.4, 1e7)])
def test_an_elliptical_pair_matches_quadrature(rho, nu):
    beta, (nodes, weights) = 0.95, np.polynomial.legendre.leggauss(60)
    nodes, weights = (nodes + 1) / 2, weights / 2

    def other_above(beyond, y):
        x = -special.stdtrit(nu, beyond)
        scale = np.sqrt((nu + x**2) * (1 - rho**2) / (nu + 1))
        return special.stdtr(nu + 1, (rho * x - y) / scale)

    def chance(beyond):
        def excess(y):
            both = beyond * (3 * nodes**2 * weights) @ other_above(beyond * nodes**3, y)
            return 1 - beyond - special.stdtr(nu, -y) + both - beta

        return other_above(beyond, optimize.brentq(excess, 0, 1e3))

    tails = (1 - beta) * nodes**3
    density = nodes**2 * weights * [chance(each) for each in tails]
    exact = -special.ndtri(tails) @ density / density.sum()
    copula = Elliptical(equicorrelation(2, rho), nu if nu < 1e3 else np.inf)
    value, error = estimates(copula)[0]
    assert abs(value - exact) < 4 * error < 0.01 * exact


def test_a_gaussian_of_five_assets_matches_simulation():
    rho, (nodes, weights) = 0.6, np.polynomial.hermite_e.hermegauss(40)
    copula = Elliptical(equicorrelation(5, rho))
    scores = draw(copula, 400_000)
    scores = scores[:, scores.min(axis=0) > special.ndtri(0.9)]
    given_factor = special.ndtr((scores[..., None] - np.sqrt(rho) * nodes) / np.sqrt(1 - rho))
    losses = scores[:, given_factor.prod(axis=0) @ weights / weights.sum() >= 0.9].mean(axis=0)
    value, error = estimates(copula, tails=[0.1])[0]
    assert abs(value - losses.mean()) < 4 * np.hypot(error, stats.sem(losses)) < 0.05


def test_an_event_too_rare_to_simulate_gives_no_value():
    assert np.isnan(values(Elliptical(np.eye(40)))).all()


@pytest.mark.parametrize("copula", EVERY_KIND)
def test_the_papers_properties_one_to_four(copula):
    losses = np.array([SCORE_GRID, np.sinh(SCORE_GRID / 2)])
    base = values(copula, losses)
    assert (values(copula, 0 * losses) == 0).all()
    assert values(copula, losses + 3) == pytest.approx(base + 3)
    assert (values(copula, losses + special.ndtr(SCORE_GRID)) > base).all()
    assert values(copula, 2.5 * losses) == pytest.approx(2.5 * base)


@pytest.mark.parametrize("rhos", [(0.0, 0.0), (0.8, -0.3), (0.9, 0.5)])
def test_property_five_independent_books_are_subadditive(rhos):
    # The sum of two independent normal pairs is a normal pair of deviation √2.
    first, second, both = (Elliptical(equicorrelation(2, r)) for r in (*rhos, np.mean(rhos)))
    assert (values(both, np.sqrt(2) * SCORE_GRID) < values(first) + values(second)).all()
