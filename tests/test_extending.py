"""The architecture page's instrument and kind of factor, each added as one file and one line."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests import examples

ROOT = Path(__file__).resolve().parents[1]
SETTINGS = """
[[scenarios]]
name = "inflation"
shocks = { CPI5 = 0.01 }
[[limits]]
series = "fund"
measure = "ie01"
max = 1000
[[sources]]
path = "breakeven.csv"
kind = "breakeven"
symbol = "CPI5"
currency = "USD"
"""


def extended_package(folder):
    """Copy the package, and add what the page says to add."""
    shutil.copytree(ROOT / "varflow", folder / "varflow")
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    files = re.findall(r"(?ms)^```py\n# (\S+)\n(.*?)^```", page)
    lines = re.findall(r'Add the line `(".*?",)` to `(\S+)`', page.replace("\n", " "))
    assert len(files) == len(lines) == 2
    for name, text in files:
        (folder / "varflow" / name).write_text(text, "utf-8")
    for line, name in lines:
        registry = folder / "varflow" / name
        registry.write_text(registry.read_text("utf-8").replace('",\n)', f'",\n    {line}\n)', 1))


@pytest.mark.slow
def test_they_reach_a_position_file_a_run_a_stress_test_and_whatif(tmp_path):
    extended_package(tmp_path / "site")
    percent = 0.3 + np.random.default_rng(1).normal(0, 0.04, len(examples.DATES)).cumsum()
    percent -= percent[-1] + 0.1  # it ends below zero, as no price could
    pd.Series(percent, examples.DATES, name="close").to_csv(tmp_path / "breakeven.csv")
    swap = {
        "symbol": "CPI5",
        "type": "inflation_swap",
        "maturity": "2029-06-27",
        "agreed_rate": -0.6,
    }
    rows = pd.DataFrame([swap | {"notional": 1e7, "market_value": 253_000}])
    examples.write_project(tmp_path, rows.assign(date=examples.DATES[-1]), SETTINGS)
    pd.DataFrame([swap | {"notional": -7.5e6}]).to_csv(tmp_path / "trade.csv", index=False)

    def command(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        line = [sys.executable, "-m", "varflow", *arguments]
        return subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True)

    def table(name):
        return pd.read_parquet(tmp_path / "store" / "latest" / name)

    def value(rate):
        return 1e7 * np.expm1((rate + 0.006) * 5)

    ran = command("run", "--direct")
    assert ran.returncode == 0, ran
    (position,) = table("positions").to_dict("records")
    assert position["position"] == "CPI5 inflation_swap -0.6% 2029-06-27"
    assert (position["quantity"], position["agreed_rate"]) == (1e7, -0.6)
    assert position["value"] == pytest.approx(value(-0.001))
    assert position["ie01"] == pytest.approx((1e7 + value(-0.001)) * 5e-4)
    losses = np.sort(value(-0.001) - value(-0.001 + np.diff(percent)[-250:] / 100))
    assert table("headlines")["var"].item() == pytest.approx(losses[-3])
    stressed = table("scenarios").set_index("scenario").loc["inflation", "pnl"]
    assert stressed == pytest.approx(value(0.009) - value(-0.001))
    assert table("limits")["status"].tolist() == ["breached"]
    assert f"{losses[-3] / 4:,.0f}" in command("whatif", "trade.csv").stdout
