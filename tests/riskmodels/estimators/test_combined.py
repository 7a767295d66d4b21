from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.markets import forecast_of, history_of, synthetic_prices
from tests.riskmodels.marginals.series import sp500_history
from varflow.data.readers.prices.reader import read_prices
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.engine.price_history import instrument_history
from varflow.riskmodels.estimators.combined import COMBINED
from varflow.riskmodels.estimators.fitted import FITTED, GJR
from varflow.riskmodels.estimators.two_speed import RANGE_BOUNDED
from varflow.riskmodels.marginals.rolling import block_fit

HISTORY = history_of(synthetic_prices(1101, seed=4))
JUMPED = replace(HISTORY, returns=np.where(np.arange(1100) == 1050, 0.12, HISTORY.returns))


def plain_filter_var(history, asymmetry, size):
    """The 99% VaR of the two-speed filter, one day at a time."""
    squares = history.returns**2
    ranged = history.range_variance is not None
    proxies = 0.9 * history.range_variance[1:] + 0.1 * squares if ranged else squares
    decay, largest, lean = (0.6, 6, 0.15) if ranged else (0.75, np.inf, 0)
    level, fast, slow, trend = squares[:20].mean(), proxies[:20].mean(), proxies[:20].mean(), 0.0
    sigmas, long = [], level
    for day, (value, proxy) in enumerate(zip([*history.returns, 0], [*proxies, 0], strict=True)):
        s = np.sqrt(((1 - lean) * level + lean * long) * (0.75 * fast / slow + 0.25))
        sigmas.append(s * np.exp(-0.1 * asymmetry * np.clip(trend * np.sqrt(7), -3, 3)))
        if ranged and day < len(squares):
            within = history.open_to_close[day]
            borne_out = max(value**2, within**2, (value - within) ** 2)
            proxy = min(proxy, 4 * max(borne_out, slow, 0.75 * fast + 0.25 * slow))
        square = min(abs(value), largest * s) ** 2
        lasting = min(proxy, largest**2 * (0.75 * fast + 0.25 * slow))
        level, trend = 0.99 * level + 0.01 * square, 0.75 * trend + 0.25 * value / s
        long += (square - long) / min(day + 20, 1000)
        fast, slow = decay * fast + (1 - decay) * proxy, 0.99 * slow + 0.01 * lasting
    return -sigmas[-1] * np.sort((history.returns / sigmas[:-1])[-size:])[-(-size // 100) - 1]


@pytest.mark.parametrize("history", [HISTORY, JUMPED, replace(HISTORY, range_variance=None)])
def test_it_is_the_mean_of_evt_and_the_filter(history):
    block = Block(history, np.array([1099]), Settings(levels=(0.99,)))
    alpha, gamma = (block_fit(block, GJR).parameter(name)[0] for name in ("alpha[1]", "gamma[1]"))
    filtered = plain_filter_var(history, gamma / (2 * alpha + gamma), 1000)
    share = 1 / 2 if history.range_variance is None else 2 / 3
    expected = (1 - share) * FITTED["evt"].one_day(block).var[0, 0] + share * filtered
    risk = COMBINED.one_day(block)
    assert risk.var[0, 0] == pytest.approx(expected, rel=1e-10)
    assert not any(days.any() for days in risk.fallbacks.values())


def test_a_short_history_gets_the_filter_alone_as_a_fallback():
    risk = forecast_of(HISTORY.first(430), COMBINED).risk
    assert np.isnan(risk.var[:249]).all()
    assert risk.var[-1, 1] == pytest.approx(plain_filter_var(HISTORY.first(430), 0, 430))
    assert [days.sum() for days in risk.fallbacks.values()] == [430 - 249]


def test_ranges_that_begin_later_change_no_earlier_forecast():
    late = np.where(np.arange(1101) > 1095, HISTORY.range_variance, np.nan)
    with_them, without = (
        forecast_of(replace(HISTORY, range_variance=each), COMBINED, days=range(1090, 1100)).risk
        for each in (late, None)
    )
    assert list((with_them.var == without.var).all(axis=1)) == [True] * 5 + [False] * 5


def test_a_false_high_counts_for_little_unless_the_open_bears_it_out():
    def risk(**changes):
        return forecast_of(replace(HISTORY, **changes), COMBINED, days=[1099]).risk

    wide = np.append(HISTORY.range_variance[:-1], 40 * HISTORY.range_variance[-20:].mean())
    opened_there = np.append(HISTORY.open_to_close[:-1], -np.sqrt(2 * wide[-1]))
    sound, false = risk(), risk(range_variance=wide)
    real = risk(range_variance=wide, open_to_close=opened_there)
    assert false.var[0, 1] < 1.5 * sound.var[0, 1] < real.var[0, 1]
    assert [list(each.fallbacks) for each in (sound, false, real)] == [[], [RANGE_BOUNDED], []]


def test_yahoos_false_yen_high_is_bounded_and_marked(reference_data):
    (bars,) = read_prices(reference_data / "other" / "JPY=X.csv").series.values()
    history = instrument_history("JPY", bars.until(np.datetime64("2020-01-01")).prices)
    risk = forecast_of(history, COMBINED, days=[len(history) - 1]).risk
    assert 0.010 < risk.var[0, 1] < 0.013
    assert list(risk.fallbacks) == [RANGE_BOUNDED]


def test_first_simulated_step_is_the_one_day_forecast():
    block = Block(HISTORY, np.arange(1090, 1100), Settings())
    paths, risk = COMBINED.simulate(block, 1), COMBINED.one_day(block)
    np.testing.assert_allclose([paths.var, paths.es], [risk.var, risk.es], rtol=2e-3)


def test_coverage_on_the_sp500_from_closes_alone():
    history = sp500_history()
    var = forecast_of(history, COMBINED, days=np.arange(999, len(history) - 1)).risk.var
    for column, tail in enumerate((0.025, 0.01)):
        exceptions = int((history.returns[1000:] < -var[:, column]).sum())
        assert stats.binomtest(exceptions, len(var), tail).pvalue > 0.05
