"""Books whose markets close at different hours."""

import numpy as np
import pandas as pd
import pytest

from tests.markets import forecast_of
from varflow.riskmodels.books.constant import ConstantPortfolio
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.history import ConstantAmounts, History
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.notices import series_cautions
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.registry import ESTIMATORS

DATES = np.datetime64("2000-01-01") + np.arange(6000)


def book(late_share):
    """Two markets with the same news, of which the second hears `late_share` a day late."""
    news = np.random.default_rng(0).normal(0, 0.01, len(DATES) + 1)
    moves = np.column_stack([news[1:], (1 - late_share) * news[1:] + late_share * news[:-1]])
    held = ConstantAmounts(("early", "late"), np.array([0.5, 0.5]), moves)
    return ConstantPortfolio("book", DATES, np.expm1(moves) @ held.amounts, positions=held)


def mean_var(history, method):
    return np.nanmean(forecast_of(history, "normal", 10, method, levels=(0.99,)).risk.var)


def test_the_rule_finds_the_var_that_the_square_root_misses():
    true = 2.3263 * 0.01 * np.sqrt(9 + 0.75**2 + 0.25**2)
    assert mean_var(book(0.5), "lead_lag") == pytest.approx(true, rel=0.03)
    assert mean_var(book(0.5), "sqrt_time") < 0.83 * true


def test_it_adds_little_where_markets_close_together():
    assert 1 <= mean_var(book(0), "lead_lag") / mean_var(book(0), "sqrt_time") < 1.03


def test_a_fitted_model_has_its_paths_widened():
    days = np.arange(1500, 1503)
    widened, paths = (
        forecast_of(book(0.5), "gjr", 10, method, days).risk
        for method in ("lead_lag", "simulation")
    )
    np.testing.assert_allclose(widened.var / paths.var, np.sqrt(1 + 1.8 * 0.3), rtol=0.04)
    assert "autocorrelation" in forecast_of(book(0.5), "garch", 10, "lead_lag", days).left_out


@pytest.mark.parametrize(
    ("late_share", "horizon", "codes"),
    [(0.5, 10, ["asynchronous_closes"]), (0.0, 10, []), (0.5, 1, [])],
)
def test_the_warning(late_share, horizon, codes):
    rows = pd.DataFrame({"date": DATES[-1:], "horizon": horizon, "var": 0.1, "es": 0.2})
    assert [each.code for each in series_cautions(book(late_share), rows)] == codes


def test_an_instrument_gets_the_rule_only_on_request():
    plan = ForecastPlan({"hs": ESTIMATORS["hs"]}, (10,))

    def rules(history):
        block = Block(history, np.array([400]), plan.settings)
        return {each.holding_method for each in forecast_block(block, plan)}

    instrument = History("alone", book(0.5).dates, book(0.5).returns)
    assert rules(book(0.5)) - rules(instrument) == {"lead_lag"}
    assert mean_var(instrument, "lead_lag") > 1.2 * mean_var(instrument, "sqrt_time")
