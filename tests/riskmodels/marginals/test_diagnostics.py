from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from tests.riskmodels.marginals.series import SPECS, arma_garch, as_history, sp500_history
from varflow.data.schemas.fits import DIAGNOSTICS
from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.marginals import statistics
from varflow.riskmodels.marginals.arch_models import arch_model
from varflow.riskmodels.marginals.diagnostics import fit_diagnostics, series_diagnostics
from varflow.riskmodels.marginals.rolling import fit_rolling

HISTORY = sp500_history()


def diagnosed(spec):
    fit = fit_rolling(HISTORY.returns, np.array([3499]), spec, 1000)
    rows = fit_diagnostics(fit, HISTORY.dates[3499])
    DIAGNOSTICS.conform(rows.assign(series="S", estimator="e"))
    return rows.set_index("statistic")


@pytest.mark.parametrize("spec", [SPECS[0], SPECS[3], replace(SPECS[3], distribution="skewt")])
def test_a_fits_rows_match_arch_and_statsmodels(spec):
    rows, model = diagnosed(spec), arch_model(100 * HISTORY.returns[2500:3500], spec)
    peer = model.fit(disp="off")
    np.testing.assert_allclose(rows["std_error"][peer.params.index], peer.std_err, rtol=5e-3)
    assert rows["value"]["aic"] == pytest.approx(peer.aic, abs=1e-3)
    residuals = peer.std_resid[spec.hold_back :]
    box = acorr_ljungbox(residuals, [10], model_df=spec.order).iloc[0]
    np.testing.assert_allclose(rows.loc["ljung_box", ["value", "p_value"]].tolist(), box, 5e-3)
    law = peer.params.to_numpy()[len(peer.params) - model.distribution.num_params :]
    ks = stats.kstest(model.distribution.cdf(residuals, law), "uniform")
    assert rows["value"]["kolmogorov_smirnov"] == pytest.approx(ks.statistic, rel=5e-3)
    assert rows["p_value"]["kolmogorov_smirnov"] == pytest.approx(ks.pvalue, abs=0.005)


def test_a_parameter_on_a_bound_has_no_standard_error():
    rows = diagnosed(SPECS[1])
    assert rows["value"]["alpha[1]"] == 0
    assert np.isnan(rows["std_error"]["alpha[1]"])
    assert (rows["std_error"][["mu", "omega", "gamma[1]", "beta[1]", "eta", "lambda"]] > 0).all()


def test_a_series_rows_match_scipy():
    rows = series_diagnostics(HISTORY, Settings()).set_index("statistic")
    returns = HISTORY.returns[-1000:]
    assert rows["value"]["skewness"] == pytest.approx(stats.skew(returns))
    assert rows["value"]["kurtosis"] == pytest.approx(stats.kurtosis(returns, fisher=False))
    assert rows["value"]["jarque_bera"] == pytest.approx(stats.jarque_bera(returns).statistic)
    assert series_diagnostics(as_history(np.zeros(300)), Settings()) is None


@pytest.mark.parametrize(
    "test", [statistics.kolmogorov_smirnov, statistics.chi_square, statistics.anderson_darling]
)
def test_uniformity_tests_have_their_size_and_power(test):
    samples = np.random.default_rng(0).random((1500, 300))
    p_values = np.array([test(sample)[1] for sample in samples])
    assert (p_values < 0.05).mean() == pytest.approx(0.05, abs=0.017)
    assert (p_values < 0.5).mean() == pytest.approx(0.5, abs=0.04)
    assert test(samples[0] ** 2)[1] < 0.001


def test_diebolds_adjustment_restores_the_size_under_garch():
    samples = [arma_garch(600, seed, alpha=0.2, beta=0.75) for seed in range(300)]
    plain, robust = (
        np.mean([statistics.ljung_box(sample, 10, robust=flag)[1] < 0.05 for sample in samples])
        for flag in (False, True)
    )
    assert plain > 0.2
    assert robust == pytest.approx(0.05, abs=0.035)
