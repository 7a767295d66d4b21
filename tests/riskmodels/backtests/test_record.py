import json

import numpy as np
import pytest
import vartests
from arch.univariate import backtest as arch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.records import record, right_forecasts, with_exceptions
from varflow.riskmodels.backtests.columns import RECORD_COLUMNS

pytestmark = pytest.mark.filterwarnings("error")

PUBLISHED_NAMES = {
    "lr_uc": "kupiec_lr",
    "p_uc": "kupiec_p",
    "lr_ind": "independence_lr",
    "p_ind": "independence_p",
    "lr_cc": "conditional_coverage_lr",
    "p_cc": "conditional_coverage_p",
    "lr_tuff": "tuff_lr",
    "p_tuff": "tuff_p",
}


def test_published_statistics_to_their_last_digit(reference_data):
    compared = 0
    for case in json.loads((reference_data / "benchmarks" / "var_backtests.json").read_text()):
        repeats = case.get("n11", 0)
        starts = case.get("first_failure", 2) - 1 + 5 * np.arange(case.get("failures", 1) - repeats)
        days = np.sort(np.append(starts, starts[:repeats] + 1))
        row = record(*with_exceptions(case["n"], days), level=1 - case["p"])
        for name in PUBLISHED_NAMES.keys() & case.keys():
            digits = len(str(case[name]).split(".")[1])
            assert round(row[PUBLISHED_NAMES[name]], digits) == case[name]
            compared += 1
    assert compared == 16


def test_no_exceptions_in_a_year():
    row = record(*with_exceptions(250, []))
    assert row["kupiec_lr"] == pytest.approx(5.02517, abs=5e-6)
    assert (row["lopez"], row["z2"], row["traffic_light"]) == (0, 1, "green")
    assert "tuff_p" not in row
    assert "no exception" in row["notes"]


def test_only_exceptions():
    row = record(*with_exceptions(250, range(250)))
    assert row["kupiec_lr"] == pytest.approx(-500 * np.log(0.01))
    assert (row["independence_lr"], row["traffic_light"], row["desk_test"]) == (0, "red", "fail")


def test_a_loss_equal_to_var_is_no_exception():
    var = np.full(30, 0.02)
    row = record(-var, var, var)
    assert row["exceptions"] == row["recent_exceptions"] == row["lopez"] == 0


def test_scores_by_hand():
    row = record(np.array([-0.05, 0.01]), np.array([0.02, 0.03]), np.array([0.04, 0.05]))
    assert row["lopez"] == pytest.approx((1 + 3**2) / 2)
    assert row["quantile_loss"] == pytest.approx((0.99 * 0.03 + 0.01 * 0.04) / 2)
    fz = (3 / (0.01 * 4) + 2 / 4 + np.log(4) - 1) + (3 / 5 + np.log(5) - 1)
    assert row["fz_loss"] == pytest.approx(fz / 2)
    assert row["z1"] == pytest.approx(1 - 5 / 4)
    assert row["z2"] == pytest.approx(1 - (5 / 4) / (2 * 0.01))


def test_the_true_forecast_scores_best():
    realized, var, es = right_forecasts(np.random.default_rng(0), 40_000, 0.975)
    true = record(realized, var, es, 0.975)
    for factor in (0.85, 1.15):
        assert record(realized, factor * var, es, 0.975)["quantile_loss"] > true["quantile_loss"]
        assert record(realized, var, factor * es, 0.975)["fz_loss"] > true["fz_loss"]


def dense_dynamic_quantile(hits, var, tail):
    y = hits - tail
    lags = [y[4 - lag : -lag] for lag in range(1, 5)]
    x = np.column_stack([np.ones(len(y) - 4), *lags, var[4:] / var.mean()])
    fitted = x @ np.linalg.lstsq(x, y[4:], rcond=1e-10)[0]
    return fitted @ fitted / (tail * (1 - tail))


@pytest.mark.parametrize("seed", range(12))
def test_agreement_with_arch_vartests_and_scipy(seed):
    level, n = (0.95, 0.975, 0.99)[seed % 3], 600
    realized, var, es = right_forecasts(np.random.default_rng(seed), n, level)
    var *= 0.8
    realized[[0, -1][: seed // 4]] = -1  # the first and last days are special cases
    row, hits, tail = record(realized, var, es, level), realized < -var, 1 - level

    for name, theirs in {
        "kupiec": arch.kupiec_pof(realized, var, tail),
        "independence": arch.christoffersen_independence(realized, var),
        "conditional_coverage": arch.christoffersen_conditional_coverage(realized, var, tail),
    }.items():
        assert (row[f"{name}_lr"], row[f"{name}_p"]) == pytest.approx((theirs.stat, theirs.pval))
    zone = arch.traffic_light(realized[-250:], var[-250:], tail).zone
    assert row["traffic_light"] == zone.replace("yellow", "amber")

    assert row["kupiec_p"] == pytest.approx(vartests.kupiec_test(hits, level)["p-value"])
    binomial = vartests.binomial_test(hits, level, alternative="two-sided")
    assert row["binomial_p"] == pytest.approx(binomial["p-value"])
    duration = vartests.duration_test(hits)
    assert row["duration_lr"] == pytest.approx(duration["statistic"], abs=1e-7)
    assert row["duration_shape"] == pytest.approx(duration["weibull shape (b)"], abs=1e-4)

    assert row["binomial_p"] == pytest.approx(stats.binomtest(int(hits.sum()), n, tail).pvalue)
    residuals = -realized[hits] / es[hits] - 1
    assert row["mcneil_frey_t"] == pytest.approx(stats.ttest_1samp(residuals, 0).statistic)
    assert row["dq"] == pytest.approx(dense_dynamic_quantile(hits, var, tail))


@settings(max_examples=150)
@given(st.lists(st.booleans(), min_size=20, max_size=40), st.booleans())
def test_dynamic_quantile_equals_least_squares_on_degenerate_records(hits, flat):
    realized, var, es = with_exceptions(len(hits), np.flatnonzero(hits))
    var = var if flat else var + 1e-3 * np.sin(np.arange(len(var)))
    expected = dense_dynamic_quantile(np.array(hits), var, 0.05)
    assert record(realized, var, es, 0.95)["dq"] == pytest.approx(expected)


def test_evenly_spaced_exceptions_stop_at_the_largest_shape():
    realized, var, es = with_exceptions(500, range(49, 500, 50))
    row, theirs = record(realized, var, es), vartests.duration_test(realized < -var)
    assert row["duration_shape"] == 10
    assert row["duration_lr"] == pytest.approx(theirs["statistic"], rel=1e-5)


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(*[st.sampled_from([np.nan, -0.05, -0.03, 0.0, 0.01, 0.02])] * 3), max_size=30
    ),
    st.sampled_from([0.51, 0.95, 0.99, 0.99999]),
    st.sampled_from([1, 2, 250]),
)
def test_any_short_record_gives_values_or_nulls_with_a_reason(days, level, horizon):
    row = record(*np.reshape(days, (-1, 3)).T, level, horizon)
    assert row.keys() <= RECORD_COLUMNS.keys()
    assert row["notes"]
    for name, value in row.items():
        if isinstance(value, float):
            assert 0 <= value <= 1 if name.endswith("_p") else np.isfinite(value), name
