from dataclasses import replace

import numpy as np
import pytest

from tests.riskmodels.marginals.series import SPECS, arma_garch, sp500_history
from varflow.riskmodels.marginals import parameters as p
from varflow.riskmodels.marginals.long_run import lasting_drift
from varflow.riskmodels.marginals.rolling import fit_rolling
from varflow.riskmodels.marginals.simulation import draw, score_grid, simulate
from varflow.riskmodels.marginals.spec import ModelSpec

TAILS = np.array([0.025, 0.01])


def simulated(fit, horizon, seed=0, tails=TAILS):
    errors = fit.laws.at_normal_scores(score_grid(256))
    return simulate(fit, errors, draw(np.random.default_rng(seed), horizon), tails)


def plain_totals(fit, horizon, paths=300_000):
    """The model's equations as they are written, with no variance reduction and no limits."""
    generator, values = np.random.default_rng(5), fit.parameters[0]
    omega, alpha, gamma, beta = values[[p.OMEGA, p.ALPHA, p.GAMMA, p.BETA]]
    quantiles = fit.laws.quantile((np.arange(50_000) + 0.5) / 50_000)[0]
    past = list(fit.returns[fit.days[0] - np.arange(fit.spec.order)])
    total, mean, variance = 0.0, fit.mean[0], fit.sigma[0] ** 2
    for _ in range(horizon):
        z = generator.choice(quantiles, paths)
        shock = np.sqrt(variance) * z
        total, past = total + mean + shock, [mean + shock, *past]
        lagged = sum(phi * value for phi, value in zip(values[p.PHI :], past, strict=False))
        mean = values[p.CONST] + values[p.THETA] * shock + lagged
        if fit.spec.volatility == "egarch":
            news = alpha * (np.abs(z) - np.sqrt(2 / np.pi)) + gamma * z
            variance = np.exp(omega + news + beta * np.log(variance))
        else:
            variance = omega + (alpha + gamma * (z < 0)) * shock**2 + beta * variance
    return total


def sp500_fit(spec):
    return fit_rolling(sp500_history().returns, np.array([3200]), spec, 1000)


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.label)
def test_first_step_is_the_analytic_forecast(spec):
    fit, tails = sp500_fit(spec), np.array([0.2, 0.025, 0.01, 0.001])
    risk = simulated(fit, 1, tails=tails)
    for found, error in ((risk.var, fit.laws.quantile), (risk.es, fit.laws.tail_mean)):
        np.testing.assert_allclose(found, -(fit.mean + fit.sigma * error(tails)), rtol=3e-3)


@pytest.mark.parametrize("spec", [SPECS[1], SPECS[4], SPECS[5], ModelSpec("arma")])
def test_ten_days_match_plain_monte_carlo(spec):
    returns = arma_garch(1000, 2, 0.6, -0.2) if spec.mean == "arma" else sp500_history().returns
    fit = fit_rolling(returns, np.array([999]), spec, 1000)
    totals, risks = plain_totals(fit, 10), [simulated(fit, 10, seed) for seed in range(20)]
    quantiles = np.quantile(totals, TAILS)
    tail_means = np.array([totals[totals <= quantile].mean() for quantile in quantiles])
    np.testing.assert_allclose(np.mean([r.var[0] for r in risks], 0), -quantiles, rtol=0.015)
    np.testing.assert_allclose(np.mean([r.es[0] for r in risks], 0), -tail_means, rtol=0.02)
    assert fit.drift(10)[0] == pytest.approx(totals.mean(), abs=4 * totals.std() / 300_000**0.5)


def test_the_standard_error_is_the_spread_over_seeds():
    fit = sp500_fit(SPECS[3])
    risks = [simulated(fit, 10, seed) for seed in range(150)]
    spread = np.std([risk.var for risk in risks], axis=0)
    np.testing.assert_allclose(np.mean([r.var_error for r in risks], axis=0), spread, rtol=0.2)


def test_egarch_with_very_heavy_tails_stays_sane_for_a_year():
    fit = sp500_fit(SPECS[4])
    parameters = fit.parameters.copy()
    parameters[0, [p.NU, p.ALPHA]] = 2.6, 0.4
    fit = replace(fit, parameters=parameters)
    for seed in range(5):
        risk = simulated(fit, 250, seed)
        assert (risk.var <= risk.es).all()
        assert (risk.es < 10 * 2.7 * np.sqrt(250) * fit.deviation).all()


def test_a_persistence_above_one_does_not_compound_for_a_year():
    fit = sp500_fit(ModelSpec("constant", "gjr", "skewt"))
    parameters = fit.parameters.copy()
    parameters[0, [p.ALPHA, p.GAMMA, p.BETA, p.SKEW]] = 0.0, 0.3, 0.85, -0.3
    fit = replace(fit, parameters=parameters)
    assert 0.7 < simulated(fit, 250).var[0, 1] / (simulated(fit, 1).var[0, 1] * 250**0.5) < 1.6


def test_sixty_days_match_plain_monte_carlo_of_the_slow_model():
    fit = sp500_fit(ModelSpec("zero", "garch", "normal"))
    omega, alpha, beta = fit.parameters[0, [p.OMEGA, p.ALPHA, p.BETA]]
    generator, total, variance = np.random.default_rng(1), 0.0, fit.sigma[0] ** 2
    for step in range(60):
        if step == 10:
            omega, alpha, beta = 0.003 * fit.deviation[0] ** 2, 0.015, 0.982
        shock = np.sqrt(variance) * generator.standard_normal(200_000)
        total, variance = total + shock, omega + alpha * shock**2 + beta * variance
    found = np.mean([simulated(fit, 60, seed).var[0] for seed in range(10)], axis=0)
    np.testing.assert_allclose(found, -np.quantile(total, TAILS), rtol=0.015)


@pytest.mark.parametrize(("standard_errors", "lasting"), [(2, 0), (-50, -47)])
def test_only_a_significant_drift_lasts(standard_errors, lasting):
    fit = sp500_fit(ModelSpec())
    error, parameters = fit.deviation / np.sqrt(1000), fit.parameters.copy()
    parameters[:, p.CONST] = standard_errors * error
    fit = replace(fit, parameters=parameters, mean=standard_errors * error)
    assert lasting_drift(fit, 250) == pytest.approx((10 * standard_errors + 240 * lasting) * error)
