import os
import subprocess
import sys

import pytest

from varflow.riskmodels.core import kernel_cache, numerics
from varflow.riskmodels.core.kernel_linking import linking_options

LIKELIHOODS = """
import numpy as np
from varflow.riskmodels.marginals.likelihood import log_likelihood
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.marginals.tracker import _starts
from varflow.riskmodels.marginals.window import EXACT
from varflow.riskmodels.marginals.window import make_window

random = np.random.default_rng(0)
for volatility in ("garch", "egarch"):
    spec = ModelSpec("arma", volatility, "t")
    for parameters in _starts(spec):
        window, score = make_window(random.standard_t(6, 1000), spec, 1.0), parameters * 0
        print(log_likelihood(parameters, window, EXACT, score), score.tolist())
print(sum(log_likelihood.stats.cache_hits.values()))
"""


@pytest.mark.slow
def test_a_likelihood_has_the_same_last_digits_when_compiled_and_when_cached(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", LIKELIHOODS]
    compiled, cached = (subprocess.check_output(command, env=env).splitlines() for _ in range(2))
    assert (compiled[-1], cached[-1]) == (b"0", b"1")
    assert compiled[:-1] == cached[:-1]


@pytest.mark.parametrize(
    ("target", "replacement"),
    [
        ("numba.core.codegen.JITCodeLibrary", None),
        ("numba.core.codegen.JITCodeLibrary", type("Reworked", (), {})),
        ("numba.core.codegen.JITCodeLibrary", type("Odd", (), {"_finalize_final_module": None})),
        ("numba.config.CACHE_LOCATOR_CLASSES", None),
    ],
    ids=["class gone", "method gone", "class changed", "setting gone"],
)
def test_kernels_work_with_a_warning_when_numbas_private_parts_change(
    monkeypatch, target, replacement
):
    monkeypatch.setattr(numerics, "linking_options", linking_options.__wrapped__)
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: None)
    if replacement is None:
        monkeypatch.delattr(target)
    else:
        monkeypatch.setattr(target, replacement)
    with pytest.warns(RuntimeWarning, match="with this numba"):
        kernel = numerics.compiled(lambda x: x + 1)
        assert kernel(1) == 2
