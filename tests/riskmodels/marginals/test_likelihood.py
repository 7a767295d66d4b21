import json

import numpy as np
import pytest
from scipy import optimize

from tests.riskmodels.marginals.series import SPECS, sp500_history
from varflow.riskmodels.marginals import parameters as p
from varflow.riskmodels.marginals.arch_models import arch_model
from varflow.riskmodels.marginals.likelihood import log_likelihood
from varflow.riskmodels.marginals.rolling import fit_rolling
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.marginals.window import EXACT, ROUNDED, make_window, window_scales

each_model = pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.label)


def random_point(spec, seed):
    generator = np.random.default_rng(seed)
    point = generator.uniform(-0.3, 0.3, p.PHI + spec.order)
    point[[p.OMEGA, p.ALPHA, p.GAMMA]] = generator.uniform(0.02, 0.15, 3)
    point[p.GAMMA] *= -0.5 if spec.volatility == "egarch" else 1
    point[[p.BETA, p.NU]] = generator.uniform(0.7, 0.95), generator.uniform(0.02, 0.3)
    return np.clip(point, *p.coordinate_bounds(spec))


def window_of(spec):
    returns = 100 * sp500_history().returns[2000:2613]
    (scale,), (backcast,) = window_scales(returns[None], spec)
    return make_window(returns, spec, backcast * scale**2)


def evaluate(point, window, rounding=EXACT):
    parameters, score = np.empty_like(point), np.empty_like(point)
    p.to_parameters(point, window.kind, parameters)
    value = log_likelihood(parameters, window, rounding, score)
    p.chain_to_coordinates(point, window.kind, score)
    return value, score, parameters


@each_model
@pytest.mark.parametrize("seed", range(3))
def test_likelihood_is_archs(spec, seed):
    window = window_of(spec)
    value, _, parameters = evaluate(random_point(spec, seed), window)
    fixed = arch_model(window.returns, spec).fix(parameters[list(p.places(spec).values())])
    assert list(fixed.params.index) == list(p.places(spec))
    assert value == pytest.approx(fixed.loglikelihood, abs=1e-7)


@each_model
@pytest.mark.parametrize(("seed", "rounding"), [(0, EXACT), (1, ROUNDED), (2, ROUNDED)])
def test_score_is_the_finite_difference(spec, seed, rounding):
    window, point = window_of(spec), random_point(spec, seed)
    score = evaluate(point, window, rounding)[1]
    for place in p.places(spec).values():
        step = 1e-6 * np.eye(len(point))[place]
        above, below = (evaluate(point + each, window, rounding)[0] for each in (step, -step))
        slope = (above - below) / 2e-6
        assert score[place] == pytest.approx(slope, rel=1e-5, abs=1e-3)


@each_model
def test_coordinates_round_trip(spec):
    point = random_point(spec, 0)
    parameters = evaluate(point, window_of(spec))[2]
    np.testing.assert_allclose(p.to_coordinates(parameters, spec), point, atol=1e-14)


def test_gjr_has_no_likelihood_beyond_unit_persistence():
    spec = ModelSpec("zero", "gjr", "normal")
    point = random_point(spec, 0)
    point[[p.ALPHA, p.GAMMA, p.BETA]] = 1.0, 2.0, 0.0
    assert evaluate(point, window_of(spec))[0] == -np.inf


def test_dem_gbp_benchmark_differs_by_the_start_up_variance_alone(reference_data):
    folder = reference_data / "benchmarks"
    published = json.loads((folder / "garch_benchmarks.json").read_text())["fcp_garch11"]
    returns = np.loadtxt(folder / "dem2gbp.csv", skiprows=1)
    spec = ModelSpec("constant", "garch", "normal")

    def loss_with_their_start(values):
        parameters = np.zeros(p.PHI)
        parameters[[*p.places(spec).values(), p.NU]] = *values, np.inf
        window = make_window(returns, spec, np.mean((returns - values[0]) ** 2))
        return -log_likelihood(parameters, window, EXACT, np.empty(p.PHI))

    fit = fit_rolling(returns / 100, np.array([len(returns) - 1]), spec, len(returns))
    ours = fit.percent_parameters()[0]
    np.testing.assert_allclose(ours, arch_model(returns, spec).fit(disp="off").params, atol=2e-4)
    np.testing.assert_allclose(ours, published["coef"], atol=0.012)
    refit = optimize.minimize(
        loss_with_their_start, ours, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-11}
    )
    np.testing.assert_allclose(refit.x, published["coef"], rtol=2e-5)
    assert -refit.fun == pytest.approx(published["refit_here"]["loglik"], abs=1e-6)
