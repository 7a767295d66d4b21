"""varflow installed outside the checkout, on this environment's dependencies."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.markets import synthetic_prices
from tests.projects import SOURCES

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.slow
def test_the_wheel_holds_every_source_file_and_runs(tmp_path):
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "demo-store")
    source = shutil.copytree(ROOT, tmp_path / "source", symlinks=True, ignore=ignored)
    target = tmp_path / "installed"
    install = [
        "install",
        "--quiet",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        target,
        source,
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)

    def files(package):
        walked = (
            Path(top, name)
            for top, _, names in os.walk(package, followlinks=True)
            for name in names
        )
        return {path.relative_to(package) for path in walked if "__pycache__" not in path.parts}

    assert files(target / "varflow") == files(source / "varflow")
    assert {path.name.split("-")[0] for path in target.iterdir()} == {"bin", "varflow"}

    # -S keeps the editable install out of sight.
    paths = {"PYTHONPATH": os.pathsep.join([str(target), sysconfig.get_path("purelib")])}
    (tmp_path / "varflow.toml").write_text('estimators = ["hs"]\nhorizons = [1]\n' + SOURCES)
    (tmp_path / "prices").mkdir()
    synthetic_prices(300).to_csv(tmp_path / "prices" / "A.csv")
    command = [sys.executable, "-S", "-m", "varflow", "run", "--direct"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | paths, check=True, capture_output=True)
    assert "tomorrow" in (tmp_path / "store" / "latest" / "report.html").read_text("utf-8")
