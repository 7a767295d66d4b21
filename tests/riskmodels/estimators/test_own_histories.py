"""On a traded desk, each day's forecast is that of a plain series: the day's pseudo-history."""

from dataclasses import dataclass

import numpy as np
import pytest

from tests.markets import forecast_of, history_of, synthetic_prices
from varflow.riskmodels.core.history import History, TradedHistory

FIRST, SECOND = (history_of(synthetic_prices(561, seed)) for seed in (1, 2))
DAYS = np.arange(545, 560)
CLOSED, STALE = 550, 552
SETTINGS = {"window": 120, "fit_window": 320}


@dataclass(frozen=True, eq=False)
class Desk(TradedHistory):
    """It trades every day, and holds nothing on the day CLOSED."""

    def as_held(self, day):
        returns = (np.sin(day) * FIRST.returns + np.cos(day) * SECOND.returns) * (day != CLOSED)
        return History("desk", FIRST.dates, returns).first(day + 1)

    def windows(self, days, length):
        return np.vstack([self.as_held(day).windows(np.array([day]), length) for day in days])

    def multi_day_windows(self, days, count, horizon, step):
        daily = self.windows(days, (count - 1) * step + horizon)
        sums = [daily[:, i * step : i * step + horizon].sum(axis=1) for i in range(count)]
        return np.column_stack(sums)

    def riskless(self, days):
        return days == CLOSED

    def shortcomings(self, days):
        return {"a position is stale": days == STALE}


DESK = Desk("desk", FIRST.dates, np.full(len(FIRST), np.nan))


@pytest.mark.parametrize(
    ("estimator", "horizon", "method"),
    [
        ("hs", 1, "none"),
        ("hw", 1, "none"),
        ("ewma", 4, "variance_ratio"),
        ("kernel", 4, "moving_window_corrected"),
        ("hs", 4, "box_car"),
        ("hw", 4, "moving_window"),
        ("hs", 4, "lead_lag"),
    ],
)
def test_each_day_equals_its_pseudo_history_as_a_series(estimator, horizon, method):
    risk = forecast_of(DESK, estimator, horizon, method, DAYS, **SETTINGS).risk
    for row, day in enumerate(DAYS):
        if day == CLOSED:
            assert (risk.var[row] == 0).all() and (risk.es[row] == 0).all()
            continue
        plain = forecast_of(DESK.as_held(day), estimator, horizon, method, [day], **SETTINGS).risk
        assert (plain.var > 0).all()
        np.testing.assert_allclose([risk.var[row], risk.es[row]], [plain.var[0], plain.es[0]], 1e-9)
    assert not risk.gaps
    assert {why: list(DAYS[days]) for why, days in risk.fallbacks.items()} == {
        "a position is stale": [STALE]
    }


@pytest.mark.parametrize(
    ("horizon", "method"), [(1, "none"), (4, "moving_window"), (12, "lead_lag")]
)
def test_combined_agrees_as_far_as_two_searches_for_one_optimum_do(horizon, method):
    risk = forecast_of(DESK, "combined", horizon, method, DAYS, **SETTINGS).risk
    for row in (0, 8, 14):
        day = DAYS[row]
        plain = forecast_of(DESK.as_held(day), "combined", horizon, method, [day], **SETTINGS).risk
        assert (plain.var > 0).all()
        np.testing.assert_allclose(risk.var[row], plain.var[0], 1e-3)
