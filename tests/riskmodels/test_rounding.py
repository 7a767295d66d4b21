import numpy as np

from varflow.riskmodels.core.risk import Risk
from varflow.riskmodels.engine.forecast import _settled


def test_rounding_leaves_no_es_below_a_var_near_zero_and_hides_no_real_gap():
    var, es = np.array([[8.793373698035012e-05, 1e-4]]), np.array([[8.79337369802391e-05, 9e-5]])
    assert _settled(Risk(var, es)).es.tolist() == [[var[0, 0], 9e-5]]
