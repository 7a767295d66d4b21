"""No absurd forecast: the mends in the filters, and the check behind every estimator and rule."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.markets import forecast_of, history_of, synthetic_prices
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.risk import Risk, any_reason
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.notices import series_cautions
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.filters import FALSE_RANGE, FROZEN_SKIPPED
from varflow.riskmodels.estimators.mending import JUMP
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.horizons.plausibility import FROZEN, TOO_HIGH, TOO_LOW, Bounds, plausible

SOUND = history_of(synthetic_prices(521, seed=7))
TAILS = np.array([0.025, 0.01])


def with_returns(where, values, history=SOUND):
    returns = history.returns.copy()
    returns[where] = values
    return replace(history, returns=returns, range_variance=None)


def with_range(bar, variance):
    ranges = SOUND.range_variance.copy()
    ranges[bar] = variance
    return replace(SOUND, range_variance=ranges)


def spoiled(seed):
    """A quiet series with jumps either way, a freeze and false ranges, all at random."""
    random = np.random.default_rng(seed)
    history = history_of(synthetic_prices(521, seed))
    returns, ranges = history.returns / 20, history.range_variance / 400
    start = random.integers(300, 470)
    returns[start : start + random.integers(10, 40)] = 0.0
    returns[random.integers(470, 515, 3)] = [-0.2, 0.15, -0.05]
    ranges[random.integers(270, 520, 12)] *= 10 ** random.uniform(-4, 5, 12)
    return replace(history, returns=returns, range_variance=ranges)


@pytest.mark.parametrize("seed", range(2))
def test_no_estimator_or_rule_leaves_the_bounds_on_spoiled_data(seed):
    history, days = spoiled(seed), np.arange(490, 520)
    chosen = {name: each for name, each in ESTIMATORS.items() if "arma" not in name}
    del chosen["auto"]
    plan = ForecastPlan(chosen, (1, 4), settings=Settings(window=120, fit_window=300))
    largest = np.maximum.accumulate(np.abs(history.returns))[days, None]
    checked = 0
    for each in forecast_block(Block(history, days, plan.settings), plan):
        if each.risk is not None:
            made = np.isfinite(each.risk.var)
            var, es = each.risk.var / largest, each.risk.es / largest
            assert (var[made] <= 3 * each.horizon).all() and (es[made] <= 5 * each.horizon).all()
            assert (es[made] >= var[made]).all()
            checked += made.sum()
    assert checked > 5000


@pytest.mark.parametrize("name", ["hs", "hw", "ewma", "gk_hs", "gk_kernel", "gk_ewma"])
def test_on_sound_data_only_a_figure_beyond_the_bounds_is_changed(name):
    days = np.arange(249, 520)
    risk = forecast_of(SOUND, name, days=days).risk
    defined = ESTIMATORS[name].one_day(Block(SOUND, days, Settings()))
    assert not any_reason(defined.fallbacks, len(days)).any()
    largest = np.maximum.accumulate(np.abs(SOUND.returns))[days]
    absurd = (defined.var[:, 1] > 3 * largest) | (defined.es[:, 1] > 5 * largest)
    assert list(any_reason(risk.fallbacks, len(days))) == list(absurd)
    assert (risk.var == defined.var)[~absurd].all() and (risk.es == defined.es)[~absurd].all()


@pytest.mark.parametrize(("name", "variance"), [("gk_kernel", 1e-9), ("gk_ewma", 10.0)])
def test_a_false_range_leaves_the_forecast_near_the_true_one(name, variance):
    bar = 300 + SOUND.returns[300:500].argmin()  # the bar before the worst return
    risk, true = (forecast_of(each, name).risk for each in (with_range(bar, variance), SOUND))
    np.testing.assert_allclose(risk.es[bar:], true.es[bar:], rtol=0.35)
    changed = (np.abs(risk.es / true.es - 1) > 1e-6).any(axis=1)
    assert changed.any() and any_reason(risk.fallbacks, 520)[changed].all()
    assert not risk.fallbacks[FALSE_RANGE][: bar - 1].any()


def test_a_broken_peg_is_counted_once():
    peg = with_returns(500, -0.15, replace(SOUND, returns=SOUND.returns / 10))
    risk = forecast_of(peg, "hw", levels=(0.99,)).risk
    variance = pd.Series(peg.returns**2).ewm(alpha=0.06, adjust=False).mean().to_numpy()
    second, third = np.sort(peg.returns[251:500] / np.sqrt(variance[250:499]))[:2]
    expected = np.sqrt(variance[500]) * (20 - second - third / 2) / 2.5
    assert risk.es[500, 0] == pytest.approx(expected, rel=1e-6)
    assert list(np.flatnonzero(risk.fallbacks[JUMP])) == list(range(500, 520))
    # RiskMetrics reads no residual, so it has nothing to record.
    assert not forecast_of(peg, "ewma").risk.fallbacks


@pytest.mark.parametrize("name", ["ewma", "hs", "normal", "combined"])
def test_frozen_prices_give_no_sound_looking_forecast(name):
    halted = with_returns(slice(400, None), 0.0)
    risk = forecast_of(halted, name, levels=(0.99,)).risk
    assert list(np.flatnonzero(risk.fallbacks[FROZEN])) == list(range(409, 520))
    assert (risk.var[409:, 0] >= -np.sort(SOUND.returns[150:400])[2]).all()


def test_the_volatility_after_a_halt_is_that_of_before_it():
    returns = np.concatenate([SOUND.returns[:300], np.zeros(120), SOUND.returns[300:400]])
    short = np.concatenate([SOUND.returns[:300], np.zeros(9), SOUND.returns[300:400]])
    resumed, expected = (
        ESTIMATORS["ewma"].one_day(
            Block(
                History("x", SOUND.dates, each), np.arange(len(each) - 100, len(each)), Settings()
            )
        )
        for each in (returns, short)
    )
    np.testing.assert_allclose(resumed.var, expected.var, rtol=1e-9)
    assert resumed.fallbacks[FROZEN_SKIPPED].all()


@pytest.mark.parametrize(
    ("freeze", "words"),
    [(slice(400, None), "has not moved for 120 days"), (slice(400, 430), "did not move for 30")],
)
def test_frozen_prices_get_a_warning(freeze, words):
    halted = with_returns(freeze, 0.0)
    (notice,) = series_cautions(halted, pd.DataFrame())
    assert (notice.code, notice.severity) == ("frozen_prices", "warning")
    assert words in notice.text and str(halted.dates[400]) in notice.text


@pytest.mark.parametrize("still", [slice(511, None), slice(100, 130)])
def test_a_short_or_old_freeze_gets_none(still):
    assert not list(series_cautions(with_returns(still, 0.0), pd.DataFrame()))


@pytest.mark.parametrize("unit", [1.0, 1e-4, 1e3])
def test_the_check_holds_what_is_absurd_and_nothing_else(unit):
    window = np.random.default_rng(0).normal(0, unit, 1000)
    var = unit * np.array([[2.0, 2.3], [200.0, 230.0], [0.002, 0.003]])
    held = plausible(Risk(var, 1.2 * var), Bounds(np.tile(window, (3, 1)), TAILS), 1)
    assert (held.var[0] == var[0]).all() and (held.es[0] == 1.2 * var[0]).all()
    largest, fifth = np.abs(window).max(), -np.sort(window[-250:])[49]
    assert held.var[1] == pytest.approx(3 * largest) and held.es[1] == pytest.approx(5 * largest)
    assert held.var[2] == pytest.approx(0.1 * fifth / 0.8416 * np.array([1.96, 2.3263]), rel=1e-4)
    assert {why: list(days) for why, days in held.fallbacks.items()} == {
        TOO_HIGH: [False, True, False],
        TOO_LOW: [False, False, True],
    }


def test_a_book_that_can_hardly_lose_has_no_floor():
    straddle = np.random.default_rng(0).normal(0, 0.1, (1, 1000)) ** 2
    var = np.array([[-1e-5, -1e-6]])
    assert not plausible(Risk(var, var), Bounds(straddle, TAILS), 1).fallbacks


def test_a_trend_raises_the_ceiling_of_a_long_horizon():
    steady = np.full((1, 1000), -0.001)
    var = np.array([[0.25, 0.25]])
    held = plausible(Risk(var, var), Bounds(steady, TAILS), 250)
    assert not any_reason(held.fallbacks, 1).any()
