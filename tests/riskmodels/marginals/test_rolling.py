from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from tests.riskmodels.marginals.series import SPECS, arma_garch, sp500_history
from varflow.data.readers.prices.reader import read_prices
from varflow.riskmodels.core.block import Block, Settings, calendar_years
from varflow.riskmodels.core.risk import any_reason
from varflow.riskmodels.engine.price_history import instrument_history
from varflow.riskmodels.marginals import arch_models, rolling, validation
from varflow.riskmodels.marginals import parameters as p
from varflow.riskmodels.marginals.arch_models import arch_model
from varflow.riskmodels.marginals.rolling import block_fit, fit_rolling
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.marginals.tracker import new_tracks
from varflow.riskmodels.marginals.window import make_window

pytestmark = pytest.mark.filterwarnings("error")
each_model = pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.label)
RETURNS = sp500_history().returns
GARCH, EGARCH = ModelSpec("ar", "garch", "t"), ModelSpec("ar", "egarch", "t")


@each_model
def test_tracking_through_2008_ends_at_archs_maximum_or_higher(spec):
    fit = fit_rolling(RETURNS, np.arange(2400, 2500), spec, 1000)
    model = arch_model(100 * RETURNS[1500:2500], spec)
    assert not fit.fallbacks
    assert fit.loglik[-1] > model.fit(disp="off").loglikelihood - 1e-3
    fixed = model.fix(fit.percent_parameters()[-1])
    assert fit.loglik[-1] == pytest.approx(fixed.loglikelihood, abs=1e-6)
    assert fit.bic[-1] == pytest.approx(fixed.bic, abs=1e-6)
    residuals = fit.residuals(fit.observations)[-1]
    np.testing.assert_allclose(residuals, fixed.std_resid[spec.hold_back :], atol=1e-8)
    if spec.mean != "arma":
        forecast = fixed.forecast(horizon=1)
        assert 100 * fit.mean[-1] == pytest.approx(forecast.mean.iloc[-1, 0], abs=1e-10)
        assert 1e4 * fit.sigma[-1] ** 2 == pytest.approx(forecast.variance.iloc[-1, 0], rel=1e-6)


def test_engines_agree():
    days = np.arange(3000, 3004)
    fast, slow = (fit_rolling(RETURNS, days, GARCH, 1000, engine) for engine in ("fast", "arch"))
    np.testing.assert_allclose(fast.sigma, slow.sigma, rtol=1e-3)
    np.testing.assert_allclose(fast.loglik, slow.loglik, atol=1e-3)


@pytest.mark.parametrize("engine", ["fast", "arch"])
def test_arma_parameters_are_recovered_and_forecast(engine):
    returns = arma_garch(12_000, seed=1, phi=0.7, theta=-0.4)
    fit = fit_rolling(returns, np.array([11_999]), ModelSpec("arma"), 12_000, engine)
    found = {name: fit.parameter(name)[0] for name in fit.names}
    truth = {"y[1]": 0.7, "theta[1]": -0.4, "alpha[1]": 0.08, "beta[1]": 0.9}
    assert {name: found[name] for name in truth} == pytest.approx(truth, abs=0.04)
    assert found["nu"] == pytest.approx(7, abs=1)
    mean = returns[1]
    for value in returns[1:]:
        mean = found["Const"] + found["y[1]"] * value + found["theta[1]"] * (value - mean)
    assert fit.mean[0] == pytest.approx(mean, rel=1e-9)


@pytest.mark.parametrize("spec", [GARCH, SPECS[-1]], ids=lambda spec: spec.label)
def test_a_day_does_not_depend_on_later_days(spec):
    returns = RETURNS[:700].copy()
    returns[600:640] = 0  # brings on fallbacks, and retries with arch
    whole = fit_rolling(returns, np.arange(590, 650), spec, 150)
    assert whole.fallbacks
    for count in (1, 30, 45):
        part = fit_rolling(returns[: 590 + count], np.arange(590, 590 + count), spec, 150)
        np.testing.assert_array_equal(part.parameters, whole.parameters[:count])
        np.testing.assert_array_equal(part.residuals(400), whole.residuals(400)[:count])


def test_threads_give_the_same_fits():
    def sigma(spec):
        return fit_rolling(RETURNS, np.arange(900, 930), spec, 300).sigma

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(sigma, SPECS[:4]))
    np.testing.assert_array_equal(together, list(map(sigma, SPECS[:4])))


@pytest.mark.parametrize("factor", [1e-6, 1e4])
def test_the_scale_of_the_returns_does_not_matter(factor):
    days = np.arange(3000, 3010)
    plain, scaled = (fit_rolling(RETURNS * each, days, EGARCH, 500) for each in (1, factor))
    np.testing.assert_allclose(scaled.sigma, factor * plain.sigma, rtol=2e-3)


def test_a_solution_on_a_bound_is_sound():
    fit = fit_rolling(RETURNS, np.arange(2480, 2500), SPECS[1], 1000)
    assert (fit.parameter("alpha[1]") == 0).all()
    assert not fit.fallbacks


def test_egarch_on_short_windows_is_never_absurd():
    days = np.arange(249, 3000)
    fit = fit_rolling(RETURNS, days, EGARCH, 250)
    recent = np.array([RETURNS[day - 59 : day + 1].std() for day in days])
    assert (np.abs(np.log(fit.sigma / recent)) < np.log(4)).all()
    assert any_reason(fit.fallbacks, len(days)).mean() < 0.02


def test_short_and_flat_windows_are_gaps():
    returns = np.concatenate([np.zeros(120), RETURNS[:5]])
    fit = fit_rolling(returns, np.arange(95, 125), GARCH, 100)
    assert fit.gaps["short history: needs 100 returns"].sum() == 4
    assert fit.gaps["the window's returns do not vary"].sum() == 21
    assert np.isnan(fit.sigma[:25]).all() and (fit.sigma[25:] > 0).all()
    assert np.isnan(fit.residuals(10)[:25]).all()


def test_long_residuals_start_earlier_and_are_padded():
    fit = fit_rolling(RETURNS, np.array([1499]), GARCH, 500)
    long = fit.residuals(1600)[0]
    assert np.isnan(long[:101]).all()
    fixed = arch_model(100 * RETURNS[:1500], GARCH).fix(fit.percent_parameters()[0])
    np.testing.assert_allclose(long[101:], fixed.std_resid[1:], atol=1e-8)


def test_failed_fits_fall_back_in_order(monkeypatch):
    real, calls = arch_models.arch_fit, iter(range(99))
    first = real(RETURNS[2501:3001] / RETURNS[2501:3001].std(), GARCH)[0]
    monkeypatch.setattr(arch_models, "arch_fit", lambda *_: (first, next(calls) == 0))
    fit = fit_rolling(RETURNS, np.arange(3000, 3025), GARCH, 500, "arch")
    prefix = "AR(1)-GARCH-t: the fit did not converge, so "
    assert {reason: np.flatnonzero(days).tolist() for reason, days in fit.fallbacks.items()} == {
        prefix + "the last sound parameters are used": list(range(1, 21)),
        prefix + "a fixed GARCH is used": list(range(21, 25)),
    }
    np.testing.assert_allclose(fit.parameters[20], fit.parameters[0])
    assert fit.persistence[-1] == pytest.approx(0.99)
    squares = np.polyfit(RETURNS[2525:3024], RETURNS[2526:3025], 1, full=True)[1][0]
    assert fit.omega[-1] == pytest.approx(0.01 * squares / 499)


def test_arch_is_asked_only_after_a_failure_and_then_not_for_a_while(monkeypatch):
    real, asked = arch_models.arch_fit, []
    monkeypatch.setattr(arch_models, "arch_fit", lambda *each: asked.append(1) or real(*each))
    assert not fit_rolling(RETURNS, np.arange(3000, 3100), GARCH, 500).fallbacks
    assert not asked
    generator = np.random.default_rng(0)
    sparse = 0.01 * generator.standard_normal(400) * (generator.random(400) < 0.3)
    fit = fit_rolling(sparse, np.arange(300, 370), GARCH, 300)
    assert any_reason(fit.fallbacks, 70).all()
    assert len(asked) == 2


def test_archs_fit_rescues_a_day_on_which_every_start_fails(monkeypatch):
    days = np.arange(3000, 3010)
    expected = fit_rolling(RETURNS, days, GARCH, 500)

    def hopeless(spec, mean):
        tracks = new_tracks(spec, mean)
        tracks.starts[:] = np.nan
        return tracks

    monkeypatch.setattr(rolling, "new_tracks", hopeless)
    rescued = fit_rolling(RETURNS, days, GARCH, 500)
    assert not rescued.fallbacks
    np.testing.assert_allclose(rescued.loglik, expected.loglik, atol=1e-4)


@pytest.mark.parametrize("spec", [GARCH, SPECS[-1]], ids=lambda spec: spec.label)
def test_fits_resumed_from_memory_are_those_of_the_whole_year(spec, monkeypatch):
    returns = RETURNS.copy()
    returns[520:640] = 0  # brings on fallbacks, retries with arch, and windows that do not vary
    history = replace(sp500_history(), returns=returns)
    year, settings = calendar_years(history)[2001][:170], Settings(fit_window=110)
    whole = block_fit(Block(history, year, settings), spec)
    assert whole.fallbacks and whole.gaps["the window's returns do not vary"].any()

    real, tracked, memory = rolling.track, [], {}
    monkeypatch.setattr(rolling, "track", lambda *each: tracked.append(len(each[1])) or real(*each))
    for rows in np.split(np.arange(len(year)), np.cumsum([1, 2, 4, 1] * 21)):
        part = block_fit(Block(history, year[rows], settings, memory), spec)
        np.testing.assert_array_equal(part.parameters, whole.parameters[rows])
        np.testing.assert_array_equal(part.sigma, whole.sigma[rows])
        assert set(part.fallbacks) == {why for why, on in whole.fallbacks.items() if on[rows].any()}
    assert max(tracked) == 4
    forgetful = block_fit(Block(history, year[-1:], settings), spec)
    np.testing.assert_array_equal(forgetful.parameters, whole.parameters[-1:])


def test_mostly_zero_returns_do_not_shrink_the_risk():
    generator = np.random.default_rng(0)
    returns = 0.01 * generator.standard_normal(310) * (generator.random(310) < 0.3)
    fit = fit_rolling(returns, np.arange(300, 310), GARCH, 300)
    assert any_reason(fit.fallbacks, 10).all()
    assert (fit.sigma > 0.5 * returns.std()).all()


@pytest.mark.parametrize(
    ("spec", "values", "expected"),
    [
        (GARCH, [0, 0.0, 0.02, 0.08, 0.9, 8], validation.SOUND),
        (GARCH, [0, 1.01, 0.02, 0.08, 0.9, 8], validation.NOT_STATIONARY),
        (ModelSpec("ar", lags=2), [0, 0.6, 0.5, 0.02, 0.08, 0.9, 8], validation.NOT_STATIONARY),
        (ModelSpec("ar", lags=2), [0, 1.1, -0.5, 0.02, 0.08, 0.9, 8], validation.SOUND),
        (GARCH, [0, 0.0, 5.0, 0.08, 0.9, 8], validation.IMPLAUSIBLE),
        (GARCH, [0, 0.0, 0.02, 0.08, 0.9, 2.05], validation.IMPLAUSIBLE),
        (EGARCH, [0, 0.0, 0.0, -0.02, 0.0, 1.0, 8], validation.NOT_INVERTIBLE),
    ],
)
def test_statuses(spec, values, expected):
    parameters = np.zeros(p.PHI + spec.order)
    parameters[list(p.places(spec).values())] = values
    window = make_window(np.random.default_rng(0).standard_normal(300), spec, 1.0)
    assert validation.validate_fit(parameters, window, np.empty(validation.OUTCOMES)) == expected


@pytest.mark.parametrize(
    ("file", "year", "days"),
    [("indices/DJIA", 2006, 140), ("stocks/WMT", 2015, 90), ("other/ES=F", 2007, 160)],
)
def test_the_twelfth_digit_of_the_prices_does_not_move_arma_egarch(
    reference_data, file, year, days
):
    """Without the bounds on α and θ and the rounded |z|, these move by 10% to 25%."""
    (bars,) = read_prices(reference_data / f"{file}.csv").series.values()
    history = instrument_history(file, bars.prices)
    errors = np.diff(1e-12 * np.random.default_rng(0).standard_normal(len(history) + 1))
    fitted = calendar_years(history)[year][:days], ModelSpec("arma", "egarch", "t"), 1000
    one, other = (fit_rolling(history.returns + each, *fitted) for each in (0, errors))
    np.testing.assert_allclose(other.sigma, one.sigma, rtol=1e-3)
    assert not one.fallbacks
