import numpy as np
import pytest

from tests.records import record, right_forecasts, with_exceptions
from varflow.riskmodels.backtests.traffic_light import rolling_traffic_light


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
    lights = rolling_traffic_light(realized, var, 0.99)
    assert lights.index.tolist() == list(range(299, 899))
    assert lights["traffic_light"].nunique() == 3
    for day, exceptions, light in lights[::37].itertuples():
        row = record(realized[: day + 1], var[: day + 1], es[: day + 1])
        assert (exceptions, light) == (row["recent_exceptions"], row["traffic_light"])
    assert rolling_traffic_light(realized[:298], var[:298], 0.99).empty
