import json
from functools import cache

import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from tests.markets import forecast_of
from tests.riskmodels.marginals.series import arma_garch, as_history, sp500_history
from varflow.data.schemas.fits import FITS
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.estimators.fitted import FITTED, GJR
from varflow.riskmodels.estimators.registry import variant
from varflow.riskmodels.estimators.samples import MultiDaySums
from varflow.riskmodels.marginals.rolling import block_fit
from varflow.riskmodels.marginals.spec import ModelSpec

HISTORY = sp500_history()
WINDOW = 100 * HISTORY.returns[2010:3010]
TAILS = np.array([0.025, 0.01])


def fresh_block(**settings):
    return Block(HISTORY, np.arange(3000, 3010), Settings(**settings))


block = cache(fresh_block)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("garch", {"mean": "AR", "lags": 1, "dist": "t"}),
        ("egarch", {"mean": "AR", "lags": 1, "vol": "EGARCH", "o": 1, "dist": "t"}),
        ("gjr", {"o": 1, "dist": "skewt"}),
    ],
)
def test_var_and_fits_are_archs(name, options):
    model = arch_model(WINDOW, **options)
    peer = model.fit(disp="off")
    forecast = peer.forecast()
    errors = model.distribution.ppf(TAILS, peer.params.iloc[-model.distribution.num_params :])
    expected = -(forecast.mean.iloc[-1, 0] + np.sqrt(forecast.variance.iloc[-1, 0]) * errors) / 100
    np.testing.assert_allclose(FITTED[name].one_day(block()).var[-1], expected, rtol=2e-3)
    rows = FITS.conform(FITTED[name].fits(block()).assign(series="S", estimator=name))
    row = rows.to_pylist()[-1]
    found = json.loads(row["parameters"])
    if name == "egarch":
        # arch's maximum lies on a kink of |z|, which the fast engine rounds off.
        assert (abs(peer.params - [*map(found.get, peer.params.index)]) < peer.std_err / 10).all()
    else:
        assert found == pytest.approx(dict(peer.params), rel=0.01, abs=1e-4)
    assert (row["loglik"], row["bic"]) == pytest.approx((peer.loglikelihood, peer.bic), abs=2e-3)
    assert (row["status"], row["reason"]) == ("ok", None)


def test_fhs_takes_the_empirical_quantile_of_archs_residuals():
    peer = arch_model(WINDOW, o=1, dist="skewt").fit(disp="off")
    sigma = np.sqrt(peer.forecast().variance.iloc[-1, 0])
    worst = -(peer.params["mu"] + sigma * np.sort(peer.std_resid)) / 100
    risk, paths = FITTED["fhs"].one_day(block()), FITTED["fhs"].simulate(block(), 1)
    np.testing.assert_allclose(risk.var[-1], worst[[24, 9]], rtol=1e-3)
    np.testing.assert_allclose(risk.es[-1], [worst[:25].mean(), worst[:10].mean()], rtol=1e-3)
    # At these levels the empirical quantile jumps from one residual to the next.
    assert (0.999 * worst[[25, 10]] < paths.var[-1]).all()
    assert (paths.var[-1] < 1.001 * worst[[24, 9]]).all()
    np.testing.assert_allclose(paths.es, risk.es, rtol=3e-3)


@pytest.mark.parametrize("name", sorted(set(FITTED) - {"fhs"}))
def test_first_simulated_step_is_the_one_day_forecast(name):
    paths, risk = FITTED[name].simulate(block(), 1), FITTED[name].one_day(block())
    np.testing.assert_allclose([paths.var, paths.es], [risk.var, risk.es], rtol=2e-3)


def test_simulation_depends_on_the_seed_and_on_nothing_else_in_the_run():
    FITTED["auto"].simulate(block(), 5)
    shared, alone, reseeded = (
        FITTED["garch"].simulate(each, 10).var
        for each in (block(), fresh_block(), fresh_block(seed=1))
    )
    np.testing.assert_array_equal(shared, alone)
    assert (shared != reseeded).all()


def test_auto_takes_the_lowest_bic_on_the_same_observations():
    bics = [
        arch_model(WINDOW, mean=mean, lags=lags, hold_back=1, dist="t", **volatility)
        .fit(disp="off")
        .bic
        for mean, lags in (("Constant", 0), ("AR", 1))
        for volatility in ({}, {"vol": "EGARCH", "o": 1})
    ] + [FITTED[name].fits(block())["bic"].iloc[-1] for name in ("arma_garch", "arma_egarch")]
    rows = FITTED["auto"].fits(block())
    assert len(rows) == 10
    assert rows["bic"].iloc[-1] == pytest.approx(min(bics), abs=2e-3)


def test_auto_follows_its_choice_from_day_to_day():
    changing = Block(HISTORY, np.arange(1500, 1640), Settings(fit_window=250))
    rows, risk = FITTED["auto"].fits(changing), FITTED["auto"].one_day(changing)
    assert rows["model"].nunique() > 1
    nu = np.array([json.loads(text)["nu"] for text in rows["parameters"]])
    spread = (risk.var[:, 1] - risk.var[:, 0]) / (rows["sigma"] * np.sqrt(1 - 2 / nu))
    np.testing.assert_allclose(spread, stats.t.ppf(0.99, nu) - stats.t.ppf(0.975, nu))


def test_sums_give_the_fitted_law_their_mean_and_deviation():
    fit = block_fit(block(), GJR)
    sums = np.convolve(fit.residuals(259)[-1], np.ones(10), "valid")
    errors = sums.mean() + sums.std(ddof=1) * fit.laws.quantile(TAILS)[-1]
    risk = FITTED["gjr"].from_sums(block(), MultiDaySums(10, overlapping=True))
    np.testing.assert_allclose(risk.var[-1], -(10 * fit.mean[-1] + fit.sigma[-1] * errors))


@pytest.mark.parametrize("base", ["garch", "evt"])
def test_sums_keep_the_autocorrelation_that_the_mean_takes_out(base):
    history = as_history(arma_garch(5000, 3, phi=0.4, alpha=0.02, beta=0.9, nu=30))
    estimator = variant("mine", {"base": base, "mean": "ar1"})
    summed, paths = (
        forecast_of(history, estimator, 10, method, [4999], window=4000, fit_window=4000).risk.var
        for method in ("moving_window", "simulation")
    )
    np.testing.assert_allclose(summed, paths, rtol=0.1)


@pytest.mark.parametrize(
    ("definition", "spec"),
    [
        ({"mean": "AR(3)", "distribution": "Normal"}, ModelSpec("ar", "garch", "normal", 3)),
        ({"lags": 2, "volatility": "GJR-GARCH"}, ModelSpec("ar", "gjr", "t", 2)),
        ({"mean": "Constant", "distribution": "skew-t"}, ModelSpec("constant", "garch", "skewt")),
        ({"base": "fhs", "mean": "ARMA(1,1)"}, ModelSpec("arma", "gjr", "skewt")),
    ],
)
def test_variants_compose_a_model(definition, spec):
    assert variant("mine", definition).spec == spec


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ({"volatility": "egarh"}, "did you mean 'egarch'"),
        ({"mean": "arma(2,1)"}, "unknown mean"),
        ({"mean": "constant", "lags": 2}, "needs mean"),
        ({"mean": "ar2", "lags": 3}, "contradicts"),
        ({"lags": 0}, "lags must be 1 to 20"),
        ({"base": "evt", "tail_fraction": 0.7}, "at most 0.5"),
        ({"base": "auto", "distribution": "ged"}, "unknown distribution"),
    ],
)
def test_bad_variants_are_refused(definition, message):
    with pytest.raises(InputError, match=message):
        variant("mine", definition)
