import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.records import record, right_forecasts, with_exceptions
from varflow.riskmodels.backtests.traffic_light import ZONES, rolling_zones


@pytest.mark.parametrize(
    "expected",
    [
        (0, "green", 0.0, 1.50),
        (4, "green", 0.0, 1.50),
        (5, "amber", 0.40, 1.70),
        (6, "amber", 0.50, 1.76),
        (7, "amber", 0.65, 1.83),
        (8, "amber", 0.75, 1.88),
        (9, "amber", 0.85, 1.92),
        (10, "red", 1.00, 2.00),
        (40, "red", 1.00, 2.00),
    ],
)
def test_basel_table_over_the_last_250_days(expected):
    row = record(*with_exceptions(400, range(100, 150 + expected[0])))
    columns = ("recent_exceptions", "traffic_light", "plus_factor", "multiplier")
    assert tuple(row[name] for name in columns) == expected


@pytest.mark.parametrize(("level", "most"), [(0.99, 12), (0.975, 30)])
def test_desk_limits(level, most):
    assert record(*with_exceptions(250, range(most)), level)["desk_test"] == "pass"
    assert record(*with_exceptions(250, range(most + 1)), level)["desk_test"] == "fail"


def test_a_missing_var_counts_in_the_light_but_not_in_the_tests():
    realized, var, es = with_exceptions(400, [])
    var[:100] = var[-13:] = np.nan
    row = record(realized, var, es)
    assert (row["n"], row["exceptions"], row["recent_missing"]) == (287, 0, 13)
    assert (row["traffic_light"], row["desk_test"]) == ("red", "fail")
    assert "without figures" in row["notes"]


def test_short_records():
    assert record(*with_exceptions(20, []), level=0.999)["traffic_light"] == "green"
    assert "plus_factor" not in record(*with_exceptions(249, []))
    assert "traffic_light" not in record(*with_exceptions(19, [3]))


def test_the_rolling_light_is_each_day_s_own_backtest():
    realized, var, es = right_forecasts(np.random.default_rng(3), 900, 0.99)
    var[:50] = var[500:508] = realized[-1:] = np.nan
    days, counts, zones = rolling_zones(realized, var, 0.99)
    lights = pd.DataFrame({"exceptions": counts, "traffic_light": np.take(ZONES, zones)}, days)
    assert lights.index.tolist() == list(range(299, 899))
    assert lights["traffic_light"].nunique() == 3
    for day, exceptions, light in lights[::37].itertuples():
        row = record(realized[: day + 1], var[: day + 1], es[: day + 1])
        assert (exceptions, light) == (row["recent_exceptions"], row["traffic_light"])
    assert len(rolling_zones(realized[:298], var[:298], 0.99)[0]) == 0


@pytest.mark.parametrize(("hypothetical", "actual"), [(3, 10), (10, 3)])
def test_the_larger_of_the_actual_and_hypothetical_counts_sets_the_light(hypothetical, actual):
    made = with_exceptions(300, range(200, 200 + actual))[0]
    row = record(*with_exceptions(300, range(100, 100 + hypothetical)), actual=made)
    assert (row["exceptions"], row["actual_exceptions"]) == (hypothetical, actual)
    assert (row["recent_exceptions"], row["traffic_light"], row["multiplier"]) == (10, "red", 2)
    assert row["actual_kupiec_p"] == record(*with_exceptions(300, range(actual)))["kupiec_p"]


def test_only_a_hole_in_the_actual_pnl_counts_as_an_exception():
    actual = np.zeros(300)
    actual[:120] = actual[200:202] = actual[-1:] = np.nan
    row = record(*with_exceptions(300, []), actual=actual)
    assert (row["actual_n"], row["actual_exceptions"], row["recent_exceptions"]) == (177, 0, 2)
    assert "without an actual P&L: 73" in row["notes"]


@pytest.mark.parametrize("level", [0.95, 0.975, 0.99])
def test_ten_day_zones_are_the_binomial_ones_of_25_outcomes(level):
    for count in range(1, 12):
        chance = stats.binom.cdf(count, 25, 1 - level)
        zone = "green" if chance < 0.95 else "amber" if chance < 0.9999 else "red"
        row = record(*with_exceptions(400, range(200, 200 + 10 * count)), level, horizon=10)
        assert (row["recent_n"], row["traffic_light"]) == (250, zone)
        assert "desk_test" not in row
