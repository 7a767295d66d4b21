import numpy as np
import pytest
from arch.univariate.backtest import christoffersen_conditional_coverage

from varflow.riskmodels.backtests.null_records import RECORDS, NullRecords


def test_records_are_bernoulli_days_with_arch_s_statistic():
    null = NullRecords(30, 0.2, seed=0)
    hits = np.zeros((RECORDS, 30))
    hits[np.repeat(np.arange(RECORDS), np.diff(null.bounds)), null.days] = 1
    assert hits.mean(axis=0) == pytest.approx(0.2, abs=4 * np.sqrt(0.16 / RECORDS))
    theirs = [christoffersen_conditional_coverage(-x, [0.5] * 30, 0.2).stat for x in hits[:100]]
    assert null.conditional_coverage[:100] == pytest.approx(theirs)
