import re

import numpy as np
import pytest
from arch import arch_model
from scipy import special, stats
from statsmodels.tsa.stattools import acf

from tests.markets import forecast_of, history_of, synthetic_prices
from tests.riskmodels.estimators import plain
from varflow.data.readers.prices.reader import read_prices
from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.engine.notices import cautions
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.price_history import instrument_history
from varflow.riskmodels.horizons.autocorrelation import variance_ratio
from varflow.riskmodels.horizons.hurst import hurst_exponent
from varflow.riskmodels.horizons.overlap_bias import var_shortfall
from varflow.riskmodels.horizons.term_structure import garch_term_variance

PRICES = synthetic_prices(1400, seed=4)
HISTORY = history_of(PRICES)
LAST_DAYS = np.arange(len(HISTORY) - 5, len(HISTORY))


def last(estimator, horizon=1, method="none"):
    """VaR and ES at 99% on the last day."""
    risk = forecast_of(HISTORY, estimator, horizon, method, LAST_DAYS, levels=(0.99,)).risk
    return np.array([risk.var[-1, 0], risk.es[-1, 0]])


def plain_sums(returns, method, horizon):
    if method == "box_car":
        count = min(len(returns) // horizon, 250)
        return returns[len(returns) - count * horizon :].reshape(count, horizon).sum(axis=1)
    sums = np.convolve(returns, np.ones(horizon), "valid")[-250:]
    if method == "moving_window_corrected":
        expected = horizon - horizon * (horizon - 1) * (3 * 250 - horizon - 1) / (3 * 250 * 249)
        sums = sums.mean() + (sums - sums.mean()) * np.sqrt(horizon / expected)
    return sums


def plain_hurst(values, lengths):
    heights = []
    for n in lengths:
        pieces = values.reshape(-1, n)
        walks = np.cumsum(pieces - pieces.mean(axis=1, keepdims=True), axis=1)
        observed = (np.ptp(walks, axis=1) / pieces.std(axis=1, ddof=1)).mean()
        expected = sum(np.sqrt((n - i) / i) for i in range(1, n)) * (n - 0.5) / n
        expected /= np.sqrt(np.pi) * special.poch((n - 1) / 2, 0.5)
        heights.append(observed - expected + np.sqrt(np.pi * n / 2))
    return np.polyfit(np.log(lengths), np.log(heights), 1)[0]


@pytest.fixture(scope="module")
def garch():
    fit = arch_model(100 * HISTORY.returns[-1000:], mean="Zero").fit(disp="off", tol=1e-12)
    return fit, fit.forecast(horizon=10).variance.to_numpy()[-1] / 1e4


@pytest.mark.parametrize("name", plain.ESTIMATORS)
@pytest.mark.parametrize(
    ("method", "horizon"),
    [
        ("moving_window", 10),
        ("moving_window", 250),
        ("moving_window_corrected", 60),
        ("box_car", 3),
        ("box_car", 10),
    ],
)
def test_rules_that_sum_match_the_plain_version(name, method, horizon):
    volatility, rule = plain.ESTIMATORS[name]
    sums = plain_sums(plain.rescaled(PRICES, volatility), method, horizon)
    assert last(name, horizon, method)[0] == pytest.approx(-rule(sums, 0.01), rel=1e-9)


def test_shortfall_of_widened_sums():
    sums = plain_sums(HISTORY.returns, "moving_window_corrected", 20)
    expected = -plain.tail_mean(plain.kernel, sums, 0.01)
    assert last("kernel", 20, "moving_window_corrected")[1] == pytest.approx(expected, rel=1e-9)


def test_ewma_takes_the_moments_of_its_filtered_sums():
    sums = plain_sums(plain.rescaled(PRICES, plain.ewma_volatility), "moving_window", 10)
    assert last("ewma", 10, "moving_window")[0] == pytest.approx(-plain.normal(sums, 0.01))


def test_box_car_starts_at_a_hundred_sums():
    risk = forecast_of(HISTORY, "hs", 10, "box_car").risk
    assert np.flatnonzero(~np.isnan(risk.var[:, 0]))[0] == 999
    assert list(forecast_of(HISTORY, "hs", 250, "box_car").risk.gaps) == [
        "short history: needs 25,000 returns"
    ]


def test_sqrt_time_and_variance_ratio():
    rho = acf(HISTORY.returns[-250:], nlags=9, fft=False)
    ratio = 1 + 2 * sum((1 - k / 10) * rho[k] for k in range(1, 10))
    assert last("hd", 10, "sqrt_time") == pytest.approx(last("hd") * np.sqrt(10), rel=1e-12)
    assert last("hd", 10, "variance_ratio") == pytest.approx(last("hd") * np.sqrt(10 * ratio))


def test_garch_term_divides_by_the_deviation_that_the_estimator_used(garch):
    _, variances = garch
    window, weights = HISTORY.returns[-250:], plain.age_weights(250, 0.99)
    deviations = {
        "hs": window.std(ddof=1),
        "brw": np.sqrt(np.cov(window, aweights=weights, ddof=0)),
        "hw": np.sqrt(variances[0]),
    }
    for name, deviation in deviations.items():
        expected = last(name) * np.sqrt(variances.sum()) / deviation
        assert last(name, 10, "garch_term") == pytest.approx(expected, rel=1e-4)


def test_garch_term_is_finite_at_unit_persistence():
    total = garch_term_variance(np.array([2.0]), np.array([0.1]), np.array([1.0]), 10)
    assert total == pytest.approx(10 * 2.0 + 0.1 * 45)


def test_hurst_rule_follows_equations_6_and_7(garch):
    fit, variances = garch
    omega, alpha, beta = fit.params
    long_run = omega / (1 - alpha - beta) / 1e4
    sizes = np.abs(HISTORY.returns[-1000:])
    exponent = plain_hurst(sizes[-990:], [55, 66, 90, 99, 110, 165, 198, 330, 495])
    rho = np.clip(acf(sizes, nlags=9, fft=False)[1:], 0, exponent)
    total = sum(long_run + (variances[0] - long_run) * g for g in [1, *rho ** (exponent - rho)])
    assert hurst_exponent(sizes)[0] == pytest.approx(exponent, rel=1e-9)
    expected = last("hw") * np.sqrt(total / variances[0])
    assert last("hw", 10, "hurst") == pytest.approx(expected, rel=1e-3)


def test_hurst_exponent_of_independent_data_is_a_half():
    exponents = hurst_exponent(np.random.default_rng(0).standard_normal((500, 1000)))
    assert exponents.mean() == pytest.approx(0.5, abs=0.015)


def test_hurst_exponent_is_defined_for_every_window_length():
    values = np.random.default_rng(0).standard_normal(1300)
    assert np.isfinite([hurst_exponent(values[:size]) for size in range(100, 1300, 3)]).all()


def test_simulation_is_left_out_without_a_model():
    assert (
        forecast_of(HISTORY, "hs", 10, "simulation").left_out
        == "it has no fitted model to simulate"
    )


@pytest.mark.parametrize("method", ["moving_window", "moving_window_corrected"])
def test_the_overlap_warning_gives_the_bias_of_the_var(method):
    def flagged(horizon):
        return list(cautions(ForecastPlan({}, (horizon,), (method,), Settings())))

    samples = np.random.default_rng(3).standard_normal((8000, 309))
    found = np.mean([-np.sort(plain_sums(each, method, 60))[2] for each in samples])
    (notice,) = flagged(60)
    stated = int(re.search(r"99% VaR is about (\d+)% too low", notice.text)[1])
    assert stated == pytest.approx(100 * (1 - found / (2.3263 * np.sqrt(60))), abs=1.5)
    assert flagged(10) == []


def test_the_bias_of_the_variance_ratio_is_that_of_its_root():
    samples = np.random.default_rng(3).standard_normal((1500, 250))
    weights = 1 - np.arange(1, 60) / 60
    roots = [np.sqrt(1 + 2 * acf(each, nlags=59)[1:] @ weights) for each in samples]
    found = var_shortfall("variance_ratio", 60, 250, 0.01)
    assert found == pytest.approx(1 - np.mean(roots), abs=0.02)


@pytest.mark.parametrize(
    ("file", "published"),
    [
        ("TOPIX", (2453, 1.444, -0.425, 10.585, 0.878)),
        ("DJIA", (2517, 1.175, -0.085, 14.210, 0.716)),
    ],
)
def test_the_papers_figures_for_topix_and_the_dow(reference_data, file, published):
    (series,) = read_prices(reference_data / "indices" / f"{file}.csv").series.values()
    history = instrument_history(file, series.prices)
    chosen = (history.dates >= np.datetime64("2004-10-01")) & (
        history.dates < np.datetime64("2014-10-01")
    )
    returns = 100 * history.returns[chosen]
    ours = (
        len(returns),
        returns.std(ddof=1),
        stats.skew(returns),
        stats.kurtosis(returns, fisher=False),
        variance_ratio(returns, 10)[0],
    )
    assert ours == pytest.approx(published, abs=0.0015)
