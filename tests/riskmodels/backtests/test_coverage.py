from itertools import combinations

import numpy as np
import pytest

from varflow.riskmodels.backtests.coverage import clustering_p


@pytest.mark.parametrize("exceptions", [2, 4, 9, 12])
def test_clustering_p_against_every_arrangement(exceptions):
    repeats = np.array([np.sum(np.diff(days) == 1) for days in combinations(range(12), exceptions)])
    for seen in np.unique(repeats).tolist():
        mid_p = np.mean(repeats > seen) + np.mean(repeats == seen) / 2
        assert clustering_p(exceptions, seen, 12) == pytest.approx(mid_p)
