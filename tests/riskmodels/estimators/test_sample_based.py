import numpy as np
import pytest
from arch.data import sp500
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.markets import forecast_of, history_of, synthetic_prices
from tests.riskmodels.estimators import plain
from varflow.riskmodels.estimators.age_weighted import AgeWeighted
from varflow.riskmodels.estimators.kernel import Kernel
from varflow.riskmodels.estimators.quantiles import Empirical, HarrellDavis, Normal
from varflow.riskmodels.estimators.registry import variant
from varflow.riskmodels.estimators.samples import Sample
from varflow.riskmodels.estimators.tuned_brw import DECAYS

TAILS = (0.025, 0.01)
RULES = [
    (Normal(), plain.normal),
    (Empirical(), plain.empirical),
    (HarrellDavis(), plain.harrell_davis),
    (Kernel(), plain.kernel),
    (AgeWeighted(), plain.age_weighted),
]


@pytest.fixture(scope="module")
def market():
    return sp500.load().reset_index().rename(columns=str.lower)


@pytest.mark.parametrize("name", plain.ESTIMATORS)
def test_rolling_forecast_equals_the_plain_one_window_version(market, name):
    volatility, rule = plain.ESTIMATORS[name]
    risk = forecast_of(history_of(market), name).risk
    for day in [249, 1000, 2458, 2500, 4444, len(market) - 2]:
        sample = plain.rescaled(market[: day + 2], volatility)[-250:]
        assert risk.var[day] == pytest.approx([-rule(sample, a) for a in TAILS], rel=1e-9)
    assert risk.es[-1] == pytest.approx(
        [-plain.tail_mean(rule, sample, a) for a in TAILS], rel=1e-9
    )
    assert np.isnan(risk.var[:249]).all()
    assert (risk.es[249:] >= risk.var[249:]).all()


def test_ewma_is_the_normal_law_at_the_riskmetrics_volatility(market):
    risk = forecast_of(history_of(market), "ewma").risk
    sigma = plain.ewma_volatility(market)[250:, None]
    shortfall = [stats.norm.expect(lb=stats.norm.isf(a), conditional=True) for a in TAILS]
    np.testing.assert_allclose(risk.var[249:], sigma * stats.norm.isf(TAILS), rtol=1e-9)
    np.testing.assert_allclose(risk.es[249:], sigma * shortfall, rtol=1e-9)


def test_brw_opt_takes_the_decay_that_scored_best_before_the_year(market):
    history = history_of(market)
    year = np.flatnonzero(history.dates.astype("datetime64[Y]") == np.datetime64("2009"))
    risk = forecast_of(history, "brw_opt", days=year, fit_window=400).risk
    returns = history.returns

    def var(day, tail, decay):
        return -plain.age_weighted(returns[day - 249 : day + 1], tail, decay)

    def score(tail, decay):
        days = range(year[0] - 401, year[0] - 1)
        excess = np.array([100 * (returns[day + 1] + var(day, tail, decay)) for day in days])
        return np.where(excess < 0, 1 + excess**2, 0).mean()

    for column, tail in enumerate(TAILS):
        best = min(DECAYS, key=lambda decay: score(tail, decay))
        assert risk.var[:, column] == pytest.approx([var(d, tail, best) for d in year], rel=1e-9)


@pytest.mark.parametrize(("rule", "twin"), RULES)
@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    size=st.integers(20, 600),
    tail=st.sampled_from([0.001, 0.0137, 0.051, 0.303]),
    decimals=st.sampled_from([1, 12]),
)
def test_rules_match_their_twins_with_ties_outliers_and_padding(
    rule, twin, seed, size, tail, decimals
):
    values = np.random.default_rng(seed).standard_t(2.5, size).round(decimals)
    sample = Sample(np.append(np.full(seed % 7, np.nan), values)[None])
    result = rule.tail(sample, np.array([tail]))
    assert result.quantile[0, 0] == pytest.approx(twin(values, tail), rel=1e-9, abs=1e-11)
    assert result.mean[0, 0] <= result.quantile[0, 0] + 1e-12


def test_harrell_davis_tail_mean_holds_for_a_long_window():
    values = np.random.default_rng(1).standard_t(4, 3000)
    result = HarrellDavis().tail(Sample(values[None]), np.array([0.01]))
    expected = plain.tail_mean(plain.harrell_davis, values, 0.01)
    assert result.mean[0, 0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("window", "level", "rank"), [(500, 0.99, 5), (100, 0.93, 7), (250, 0.99, 3)]
)
def test_rank_is_not_upset_by_floating_point(window, level, rank):
    history = history_of(synthetic_prices(window + 1))
    risk = forecast_of(history, "hs", window=window, levels=(level,)).risk
    assert risk.var[-1, 0] == -np.sort(history.returns)[rank - 1]


def test_missing_ranges_are_carried_forward_up_to_a_fifth_of_the_window():
    prices = synthetic_prices(420)
    prices.loc[300:350, ["open", "high", "low"]] = np.nan
    risk = forecast_of(history_of(prices), "gk_hs").risk
    sample = plain.rescaled(prices[:350], plain.range_volatility)[-250:]
    assert risk.var[348, 1] == pytest.approx(-plain.empirical(sample, 0.01), rel=1e-9)
    assert np.isnan(risk.var[349:]).all()
    assert risk.gaps["over 20% of the window's days have no usable range"][349:].all()


def test_range_estimators_are_left_out_for_closes_alone():
    forecast = forecast_of(history_of(synthetic_prices(300)[["date", "close"]]), "gk_kernel")
    assert forecast.risk is None
    assert "open, high and low" in forecast.left_out


def test_a_frozen_price_gives_a_reason_and_not_a_var_of_zero():
    prices = synthetic_prices(700)
    prices.loc[300:, "close"] = prices.loc[300, "close"]
    risk = forecast_of(history_of(prices), "kernel").risk
    assert np.isnan(risk.var[-1]).all()
    assert risk.gaps["the window's returns are all equal"][-1]
    assert [days[500] for days in risk.fallbacks.values()] == [True]


def test_a_variant_changes_the_decay_and_window(market):
    estimator = variant("mine", {"base": "brw", "decay": 0.97, "window": 300})
    history = history_of(market)
    expected = -plain.age_weighted(history.returns[-300:], 0.01, 0.97)
    assert forecast_of(history, estimator).risk.var[-1, 1] == pytest.approx(expected, rel=1e-9)
