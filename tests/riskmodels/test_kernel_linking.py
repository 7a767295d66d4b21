import os
import subprocess
import sys

LIKELIHOODS = """
import numpy as np
from varflow.riskmodels.marginals.likelihood import log_likelihood
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.marginals.tracker import _starts
from varflow.riskmodels.marginals.window import NEW_SIGNS, make_window

random = np.random.default_rng(0)
for volatility in ("garch", "egarch"):
    spec = ModelSpec("arma", volatility, "t")
    for parameters in _starts(spec):
        window, score = make_window(random.standard_t(6, 1000), spec, 1.0), parameters * 0
        print(log_likelihood(parameters, window, NEW_SIGNS, score), score.tolist())
print(sum(log_likelihood.stats.cache_hits.values()))
"""


def test_a_likelihood_has_the_same_last_digits_when_compiled_and_when_cached(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", LIKELIHOODS]
    compiled, cached = (subprocess.check_output(command, env=env).splitlines() for _ in range(2))
    assert (compiled[-1], cached[-1]) == (b"0", b"1")
    assert compiled[:-1] == cached[:-1]
