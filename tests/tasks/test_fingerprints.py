from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.tasks.runtime.fingerprints import fingerprint


@dataclass
class Surface:
    levels: np.ndarray


@pytest.mark.parametrize(
    "wrap",
    [
        lambda array: (1, array),
        lambda array: [[array]],
        lambda array: {"surface": array},
        lambda array: array.astype(object),
        Surface,
    ],
)
def test_long_arrays_that_differ_in_the_middle_differ_in_any_container(wrap):
    one, other = np.zeros(5000), np.zeros(5000)
    assert fingerprint(wrap(one)) == fingerprint(wrap(other))
    other[2500] = 1e-300
    assert fingerprint(wrap(one)) != fingerprint(wrap(other))


def test_an_arrays_shape_and_type_count():
    zeros = np.zeros(6)
    assert len(set(map(fingerprint, [zeros, zeros.reshape(2, 3), zeros.astype(int)]))) == 3


@pytest.mark.parametrize("value", [object(), pd.Series([1.0]), len, iter([])])
def test_an_unknown_type_is_refused(value):
    with pytest.raises(TypeError, match="cannot fingerprint"):
        fingerprint({"inside": [value]})


def test_every_estimator_has_a_fingerprint_of_its_own():
    assert len({fingerprint(each) for each in ESTIMATORS.values()}) == len(ESTIMATORS)


def test_the_key_that_releases_stored_for_constant_amounts_is_unchanged():
    assert fingerprint([("A", 1000.0, None), ("US5Y", -2.5e5, 5.0)]) == "da21376247c5fd0fe2267a3d"
