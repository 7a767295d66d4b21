"""Files whose headers or order once gave a wrong verdict, and hints that work when followed."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varflow
from tests import projects
from tests.cli.test_backtest import command, verdict
from varflow.api.backtest_result import BacktestResult
from varflow.data.readers import forecast_headers as headers

DAYS = pd.bdate_range("2022-01-03", periods=600)
CALM = np.random.default_rng(1).uniform(-90, 90, 600).round(1)
LATE_STORM = np.where((np.arange(600) > 480) & (np.arange(600) % 10 == 5), -150, CALM)
TEN_DAY = pd.Series(CALM).rolling(10).sum().shift(-9).to_numpy()


def saved(folder, columns, title=""):
    text = pd.DataFrame({"Date": DAYS, **columns}).to_csv(index=False)
    (folder / "a.csv").write_text(title + text, encoding="utf-8")
    return folder / "a.csv"


@pytest.mark.parametrize("header", ["COB Date", "Stichtag", "x", ""])
@pytest.mark.parametrize("style", ["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d", "%d-%b-%y"])
def test_newest_first_dates_are_found_under_any_header(tmp_path, header, style):
    rows = {"Run date": "2024-05-01", "PnL": LATE_STORM, header: DAYS.strftime(style), "VaR": 100}
    pd.DataFrame(rows)[::-1].to_csv(tmp_path / "a.csv", index=False)
    result = varflow.backtest(tmp_path / "a.csv", level=0.99)
    assert (result.recent_exceptions, result.traffic_light, result.multiplier) == (12, "red", 2)
    assert result.last_date == DAYS[-1]


def test_unreadable_dates_are_refused_and_absent_ones_are_noted():
    rows = pd.DataFrame({"pnl": CALM, "var": 100})
    assert "no dates" in varflow.backtest(rows, level=0.99).notes
    with pytest.raises(varflow.InputError, match="row 1: COB date 'week 0'"):
        varflow.backtest(rows.assign(**{"COB date": [f"week {i}" for i in range(600)]}), level=0.99)


@pytest.mark.parametrize(
    ("header", "role", "level", "horizon"),
    [
        ("VaR 10d", "var", None, 10),
        ("10-day VaR (99%)", "var", 0.99, 10),
        ("VaR_99_10D", "var", 0.99, 10),
        ("VaR99_1d", "var", 0.99, 1),
        ("HistVaR 1d 97.5%", "var", 0.975, 1),
        ("VaR_97_5%", "var", 0.975, None),
        ("VaR (10 Tage, 97,5 %)", "var", 0.975, 10),
        ("VaR 99% 250d", "var", 0.99, None),
        ("VaR_5%", "var", 0.95, None),
        ("VaR 5d", "var", None, 5),
        ("var_0.01", "var", 0.99, None),
        ("var05", "var", 0.95, None),
        ("Weekly Value-at-Risk", "var", None, 5),
        ("VaR_1", "var", None, None),
        ("VaR (USD m)", "var", None, None),
        ("es_975", "es", 0.975, None),
        ("CVaR 2.5%", "es", 0.975, None),
        ("Daily P/L", "pnl", None, 1),
        ("CleanPnL", "pnl", None, None),
        *((name, None, None, None) for name in ("VaR limit", "SVaR", "variance", "YTD P&L")),
    ],
)
def test_what_a_header_states(header, role, level, horizon):
    assert headers.role_of(header) == role
    assert (headers.stated_level(header), headers.stated_horizon(header)) == (level, horizon)


@pytest.mark.parametrize(
    ("columns", "title", "named", "level", "exceptions"),
    [
        ({"PnL": LATE_STORM, "VaR_5%": 100}, "", "'VaR_5%'", 0.95, 12),
        ({"PnL": LATE_STORM, "VaR": 100}, "Desk VaR at 95%\n", "title", 0.95, 12),
        ({"PnL": LATE_STORM, "VaR": 100, "Confidence": 0.95}, "", "'Confidence'", 0.95, 12),
        ({"PnL": LATE_STORM, "VaR 95": 80, "VaR 99": 100}, "", "several var", 0.99, 12),
        ({"PnL": LATE_STORM, "VaR": 100, "ES 10d": 400}, "", "'ES 10d'", 0.99, 12),
        ({"Daily loss": -LATE_STORM, "VaR": 100}, "", "'Daily loss'", 0.99, 12),
        ({"PnL": TEN_DAY, "VaR 10d": 300}, "", "'VaR 10d'", 0.99, np.sum(TEN_DAY < -300)),
        ({"PnL": TEN_DAY, "VaR": 300, "horizon": 10}, "", "'horizon'", 0.99, sum(TEN_DAY < -300)),
    ],
)
def test_the_hint_in_a_refusal_is_right_when_followed(
    tmp_path, columns, title, named, level, exceptions
):
    path = saved(tmp_path, columns, title)
    said = command(path)
    assert (said.status, named in said.err) == (2, True)
    hint = re.search(r"--(losses|\w+ ('[^']+'|\S+))", " ".join(said.err.split()))[0]
    options = shlex.split(hint)
    result = verdict(path, level=options[1]) if "--level" in options else verdict(path, *options)
    assert (result["level"], result["exceptions"]) == (level, exceptions)

    with pytest.raises(varflow.InputError, match=f"{options[0][2:]}=") as error:
        varflow.backtest(path, level=0.99)
    assert "--" not in str(error.value).removeprefix(str(path))


def test_a_ten_day_var_beside_daily_pnl_is_not_mended_by_stating_the_horizon(tmp_path):
    path = saved(tmp_path, {"PnL": CALM, "VaR 10d": 300})
    with pytest.raises(varflow.InputError, match=r"'VaR 10d' gives a 10-day.*give a one-day VaR"):
        varflow.backtest(path, level=0.99)
    with pytest.warns(UserWarning, match="does not move like overlapping 10-day sums"):
        varflow.backtest(path, level=0.99, horizon=10)
    assert "too kind" in command(path, "--horizon", 10).err


def test_a_running_total_and_two_currencies_do_not_pass_silently():
    with pytest.warns(UserWarning, match="running total"):
        varflow.backtest(pd.DataFrame({"pnl": CALM.cumsum() - 500, "var": 100}), level=0.99)
    with pytest.raises(varflow.InputError, match="different currencies"):
        varflow.backtest(pd.DataFrame({"PnL (USD)": CALM, "VaR (EUR)": 100}), level=0.99)


def test_ten_day_rows_that_are_ten_days_apart_are_independent():
    rows = pd.DataFrame({"pnl": LATE_STORM, "var": 100})
    sparse = rows.assign(date=pd.bdate_range("2000-01-03", periods=600, freq="10B"))
    result = varflow.backtest(sparse, level=0.99, horizon=10)
    assert result.kupiec_p == varflow.backtest(rows, level=0.99).kupiec_p
    assert (result.horizon, result.effective_n, pd.isna(result.multiplier)) == (10, 600, True)


@pytest.mark.parametrize(
    "names",
    [
        ("Hypothetical P&L", "Actual P&L"),
        ("hypothetical_pnl", "actual_pnl"),
        ("Clean PnL", "Dirty PnL"),
        ("HPL", "APL"),
        ("hypothetical", "actual"),
        ("Hypo PnL (USD)", "PnL (USD)"),
    ],
)
@pytest.mark.parametrize("stormy", [0, 1])
def test_actual_and_hypothetical_pnl_are_both_tested(tmp_path, names, stormy):
    columns = {names[stormy]: LATE_STORM, names[1 - stormy]: CALM, "VaR": 100, "VaR limit": 500}
    result = varflow.backtest(saved(tmp_path, columns), level=0.99)
    assert (result.pnl_column, result.actual_column) == names
    assert (result.exceptions, result.actual_exceptions) == (12 - 12 * stormy, 12 * stormy)
    assert (result.recent_exceptions, result.traffic_light) == (12, "red")


def test_either_pnl_can_be_tested_alone(tmp_path):
    path = saved(tmp_path, {"Actual P&L": LATE_STORM, "Hypothetical P&L": CALM, "VaR": 100})
    assert "(0 hypothetical, 12 actual)" in command(path).out
    assert verdict(path, "--actual", "none")["traffic_light"] == "green"
    alone = verdict(path, "--pnl", "Actual P&L")
    assert (alone["exceptions"], alone["actual_n"]) == (12, None)


def test_a_plain_column_comes_before_its_variants_and_a_doubtful_es_is_left_out():
    rows = pd.DataFrame({"pnl_desk": LATE_STORM, "VaR stressed": 200, "Tail ES 97.5%": 120})
    assert varflow.backtest(rows, level=0.99).exceptions == 0
    result = varflow.backtest(rows.assign(**{"1d VaR": 100}), level=0.99)
    assert (result.exceptions, result.es_column) == (12, None)
    assert "es='Tail ES 97.5%'" in result.notes


def test_the_result_is_a_series_with_every_entry_typed():
    result = varflow.backtest(pd.DataFrame({"pnl": CALM, "var": 100}), level=0.99)
    assert isinstance(result, pd.Series)
    assert list(result.index) == list(BacktestResult.__annotations__)
    assert all(getattr(result, name) is result[name] for name in result.index)


def test_the_guide_shows_what_its_commands_print(monkeypatch):
    root = Path(__file__).resolve().parents[2]
    monkeypatch.chdir(root)
    page = (root / "docs" / "guide-validation.md").read_text("utf-8")
    steps = re.findall(r"(?s)```sh\nvarflow (.*?)\n```\n\n```text\n(.*?)```", page)
    assert len(steps) == 2
    for arguments, shown in steps:
        said = projects.varflow(*arguments.split())
        assert (said.out + said.err).split() == shown.split()
