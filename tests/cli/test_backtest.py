import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import varflow
from tests import projects

RETURNS = np.random.default_rng(0).normal(0, 0.01, 600).round(6)
FIGURES = pd.DataFrame(
    {
        "Date": pd.bdate_range("2020-01-01", periods=600),
        "P&L": RETURNS,
        "VaR 99%": 0.02,
        "ES": 0.025,
    }
)
EXCEPTIONS = int((RETURNS < -0.02).sum())


def command(path, *options, level=0.99):
    return projects.varflow("backtest", path, "--level", level, *options)


def verdict(path, *options, level=0.99):
    said = command(path, "--format", "json", *options, level=level)
    assert said.status == 0, said
    return json.loads(said.out)


def test_a_file_however_saved_and_a_frame_give_one_result(tmp_path):
    FIGURES.to_csv(tmp_path / "a.csv", index=False)
    FIGURES[::-1].to_csv(
        tmp_path / "b.csv", sep=";", decimal=",", encoding="utf-16", date_format="%d.%m.%Y"
    )
    result = verdict(tmp_path / "a.csv")
    assert (result["n"], result["exceptions"]) == (600, EXCEPTIONS)
    likelihoods = stats.binom.logpmf(EXCEPTIONS, 600, [EXCEPTIONS / 600, 0.01])
    assert result["kupiec_lr"] == pytest.approx(2 * (likelihoods[0] - likelihoods[1]))
    assert verdict(tmp_path / "b.csv") | {"notes": ""} == result | {"notes": ""}
    assert varflow.backtest(FIGURES.set_index("Date"), level=0.99)["dq_p"] == result["dq_p"]
    assert "Kupiec" in command(tmp_path / "a.csv").out


@pytest.mark.parametrize(
    ("changed", "message", "remedy"),
    [
        (
            FIGURES.assign(**{"VaR 99%": -0.02, "ES": -0.025}),
            "--sign negative",
            ["--sign", "negative"],
        ),
        (FIGURES.assign(Loss=-RETURNS).drop(columns="P&L"), "--losses", ["--losses"]),
        (FIGURES.assign(**{"VaR 95%": 0.01}), "several var columns", ["--var", "VaR 99%"]),
        (FIGURES.rename(columns={"P&L": "desk"}), "--pnl", ["--pnl", "desk"]),
        (FIGURES.rename(columns={"ES": "es_975"}), "at 0.975, not 0.99", ["--es", "none"]),
        (FIGURES.rename(columns={"VaR 99%": "VaR (0.95)"}), "at 0.95, not 0.99", ["--force"]),
        (FIGURES.assign(**{"Loss ($)": -RETURNS}).drop(columns="P&L"), "--losses", ["--losses"]),
        (FIGURES.assign(**{"Loss [USD]": -RETURNS}).drop(columns="P&L"), "--losses", ["--losses"]),
        (FIGURES.assign(**{"Loss %": -RETURNS}).drop(columns="P&L"), "--losses", ["--losses"]),
        (FIGURES.assign(ES=2.5), "units look different", ["--es", "none"]),
    ],
)
def test_doubtful_figures_get_a_message_and_not_a_verdict(tmp_path, changed, message, remedy):
    changed.to_csv(tmp_path / "a.csv", index=False)
    said = command(tmp_path / "a.csv")
    assert (said.status, said.out, message in said.err) == (2, "", True)
    assert verdict(tmp_path / "a.csv", *remedy)["exceptions"] == EXCEPTIONS


def test_a_lag_pairs_each_forecast_with_a_later_outcome():
    figures = pd.DataFrame({"pnl": [0.0, -3.0, -1.0], "var": [2.0, 5.0, 0.5]})
    assert varflow.backtest(figures, level=0.99, lag=1)[["n", "exceptions"]].tolist() == [2, 1]


def test_the_esback_forecasts(reference_data):
    path = reference_data / "benchmarks" / "esback_risk_forecasts.converted.csv"
    assert "sign looks reversed" in command(path, level=0.975).err
    result = verdict(path, "--sign", "negative", "--units", "percent", level=0.975)
    rows = pd.read_csv(path)
    assert (result["n"], result["exceptions"]) == (len(rows), (rows["r"] < rows["q"]).sum())
