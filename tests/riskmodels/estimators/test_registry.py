"""Properties of every registered estimator, so that a new one is covered without new tests."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.markets import history_of, synthetic_prices
from varflow.riskmodels.books.constant import ConstantPortfolio
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import ConstantAmounts
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.registry import ESTIMATORS, variant

BARS = 580
FIRST_DAY = 521  # the first of 2017, by which every estimator has enough history
PLAN = ForecastPlan(ESTIMATORS, (1, 4), settings=Settings((0.95, 0.99), window=120, fit_window=300))


def histories(cut=BARS, rewrite_seed=None):
    """An instrument and a book, with the bars from `cut` on dropped, or replaced by wild ones."""
    markets = [synthetic_prices(BARS, seed) for seed in (11, 12)]
    if rewrite_seed is None:
        markets = [prices[:cut] for prices in markets]
    else:
        for prices in markets:
            other = synthetic_prices(BARS, rewrite_seed).iloc[cut:, 1:]
            prices.iloc[cut:, 1:] = 100 * (other / 100) ** 4
    first, second = map(history_of, markets)
    log_returns = np.column_stack([first.returns, 0.6 * first.returns + 0.5 * second.returns])
    amounts = np.array([70.0, 30.0])
    book = ConstantPortfolio(
        first.name,
        first.dates,
        returns=(np.expm1(log_returns) * amounts).sum(axis=1) / 100,
        range_variance=None,
        exposure=100.0,
        positions=ConstantAmounts(("A", "B"), amounts, log_returns),
    )
    return first, book


def figures(history, plan=PLAN):
    """Each pair's VaR and ES by day."""
    block = Block(history, np.arange(FIRST_DAY, len(history)), plan.settings)
    return {
        (each.estimator, each.holding_method): np.hstack([each.risk.var, each.risk.es])
        for each in forecast_block(block, plan)
        if each.risk is not None
    }


@cache
def untouched():
    return [figures(history) for history in histories()]


@settings(max_examples=8)
@given(cut=st.integers(FIRST_DAY + 2, BARS - 1), rewrite_seed=st.none() | st.integers(0, 99))
@example(cut=FIRST_DAY + 2, rewrite_seed=None)
@example(cut=FIRST_DAY + 2, rewrite_seed=0)
def test_later_prices_change_no_forecast(cut, rewrite_seed):
    known = cut - 1 - FIRST_DAY
    for history, expected in zip(histories(cut, rewrite_seed), untouched(), strict=True):
        actual = figures(history)
        assert actual.keys() == expected.keys()
        for pair, values in actual.items():
            np.testing.assert_allclose(
                values[:known], expected[pair][:known], 1e-12, err_msg=str(pair)
            )
        if rewrite_seed is not None:  # the first new bar does move the forecast dated on it
            assert not np.allclose(actual["ewma", "none"][known], expected["ewma", "none"][known])


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_forecasts_and_its_figures_are_ordered(name):
    pairs = [values for each in untouched() for pair, values in each.items() if pair[0] == name]
    assert len(pairs) >= 5
    for values in pairs:
        var, es = values[:, :2], values[:, 2:]
        assert (var > 0).all()
        assert (es >= var).all()
        assert (var[:, 1] >= var[:, 0]).all()


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_forecast_does_not_depend_on_what_else_is_asked_for(name):
    alone = ForecastPlan(
        {name: ESTIMATORS[name]}, (4,), settings=replace(PLAN.settings, levels=(0.99,))
    )
    for history, expected in zip(histories(), untouched(), strict=True):
        for pair, values in figures(history, alone).items():
            np.testing.assert_allclose(values, expected[pair][:, [1, 3]], 1e-9, err_msg=str(pair))


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ({"base": "brv"}, "did you mean 'brw'"),
        ({"base": "brw", "decey": 0.9}, "did you mean 'decay'"),
        ({"base": "hs", "decay": 0.9}, "unknown key 'decay'"),
        ({"base": "brw", "decay": 97}, "decay 97 must be above 0"),
        ({"base": "brw", "decay": "high"}, "decay must be a number"),
        ({"base": "hs", "window": 3}, "a window of 3"),
    ],
)
def test_a_bad_variant_is_refused_by_name(definition, message):
    with pytest.raises(InputError, match=f"models.mine: .*{message}"):
        variant("mine", definition)
