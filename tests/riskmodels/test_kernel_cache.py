import os
import subprocess
import sys

import pytest

CALLER = """
from kernels.callee import scale
from varflow.riskmodels.core.numerics import compiled

@compiled
def scaled(x):
    return scale() * x
"""
CALLEE = """
from kernels import constants
from varflow.riskmodels.core.numerics import compiled

@compiled
def scale():
    return constants.SCALE + 0.0
"""
REPORT = "from kernels.caller import scaled as f; print(f(1.0), sum(f.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "kernels"
    folder.mkdir()
    sources = {"__init__": "", "caller": CALLER, "callee": CALLEE, "constants": "SCALE = 2.0"}
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def value_and_hits(package, cache):
    places = {"NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(cache), "HOME": str(cache)}
    done = subprocess.run(
        [sys.executable, "-B", "-c", REPORT],
        cwd=package.parent,
        env=os.environ | places,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout.split()


@pytest.mark.slow
def test_a_change_in_another_file_recompiles_and_a_comment_does_not(package, tmp_path):
    cache = tmp_path / "cache"
    assert value_and_hits(package, cache) == ["2.0", "0"]
    (package / "callee.py").write_text(f"# A remark.\n{CALLEE}")
    assert value_and_hits(package, cache) == ["2.0", "1"]
    (package / "callee.py").write_text(CALLEE.replace("+ 0.0", "+ 1.0"))
    assert value_and_hits(package, cache) == ["3.0", "0"]
    (package / "constants.py").write_text("SCALE = 4.0")
    assert value_and_hits(package, cache) == ["5.0", "0"]
    assert not list(package.rglob("*.nb?"))


@pytest.mark.slow
def test_kernels_run_where_nothing_can_be_written(package, tmp_path):
    (blocked := tmp_path / "a file").touch()
    assert value_and_hits(package, blocked) == ["2.0", "0"]
