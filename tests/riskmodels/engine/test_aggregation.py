import numpy as np
import pytest
from scipy import special

from varflow.riskmodels.analysis.aggregation import (
    Garch,
    garch_variances,
    implied_correlation,
    period_correlation,
    practical_variances,
    recent_variance,
    simulate_book,
    summed,
)

DAILY, HORIZONS = np.array([[1, -0.37], [-0.37, 1]]), np.array([250, 60])


def test_constant_variances_give_the_root_of_the_ratio_of_horizons():
    found = period_correlation(DAILY, np.ones((2, 250)) * [[2], [5]], HORIZONS)
    assert found[0, 1] == pytest.approx(-0.37 * np.sqrt(60 / 250))


def test_the_garch_rule_is_equation_fifteen():
    models = [Garch(0.5, 0.116, 0.869, 60.0), Garch(0.011, 0.078, 0.921, 4.0)]
    omega, alpha, beta, today = np.array(models).T
    decay, long_run = alpha + beta, omega / (1 - alpha - beta)
    days = np.arange(60)[:, None]
    shared = np.sqrt(long_run + (today - long_run) * decay**days).prod(axis=1).sum()
    own = HORIZONS * long_run + (today - long_run) * (1 - decay**HORIZONS) / (1 - decay)
    found = period_correlation(DAILY, garch_variances(models, 250), HORIZONS)
    assert found[0, 1] == pytest.approx(-0.37 * shared / np.sqrt(own.prod()))


def test_the_practical_rule_decays_at_the_exponential_of_the_slope():
    from statsmodels.tsa.stattools import acf

    random = np.random.default_rng(0)
    earnings = random.standard_normal((1, 3000)) * np.exp(random.normal(0, 1, 100)).repeat(30)
    decay = np.exp(np.polyfit(np.arange(20), np.log(acf(earnings[0] ** 2, nlags=20)[1:]), 1)[0])
    recent = recent_variance(earnings)
    excess = practical_variances(earnings, recent, 3)[0] - earnings.var(ddof=1)
    assert recent == pytest.approx([(earnings[0, -20:] ** 2).sum() / 19])
    assert decay < 1
    assert excess == pytest.approx((recent - earnings.var(ddof=1)) * decay ** np.arange(3))


def test_the_implied_correlation_undoes_the_sum():
    alone = np.array([[22728.2], [6455.9]])
    assert implied_correlation(alone, np.array([22496.6])) == pytest.approx([-0.18], abs=0.005)
    assert implied_correlation(alone, summed(alone, DAILY)) == pytest.approx([-0.37])


def test_a_simulation_of_constant_variances_has_the_normal_answer():
    daily = np.array([[1, 0.6, 0.2], [0.6, 1, -0.3], [0.2, -0.3, 1]])
    amounts, horizons, tails = np.array([1e4, -2e4, 1e4]), np.array([3, 12, 6]), np.array([0.01])
    steady = [Garch(1e-8, 0, 0, 1e-8)] * 3
    found = simulate_book(
        steady, daily, amounts, horizons, tails, 200_000, np.random.default_rng(0)
    )
    alone = -special.ndtri(tails) * (np.abs(amounts) * 1e-4 * np.sqrt(horizons))[:, None]
    signed = daily * np.outer(np.sign(amounts), np.sign(amounts))
    together = summed(alone, period_correlation(signed, np.ones((3, 12)), horizons))
    assert found.alone == pytest.approx(alone, rel=0.015)
    assert abs(found.together - together) < 4 * found.together_error < 0.03 * together
    miss = found.correlation - implied_correlation(alone, together)
    assert abs(miss) < 4 * found.correlation_error < 0.05


def test_garch_paths_have_the_term_structures_variance():
    model, random = Garch(2e-6, 0.08, 0.9, 4e-4), np.random.default_rng(0)
    state, total = model.start(200_000), 0
    for _ in range(10):
        returns, state = model.step(state, random.standard_normal(200_000))
        total += returns
    assert total.var() == pytest.approx(garch_variances([model], 10).sum(), rel=0.015)
