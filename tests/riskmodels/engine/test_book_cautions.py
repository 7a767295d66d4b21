import numpy as np
import pandas as pd
import pytest

from varflow.riskmodels.core.history import ConstantAmounts, History
from varflow.riskmodels.engine.notices import short_stress_history

DATES = pd.bdate_range("2005-01-03", periods=1500)
AMOUNTS = np.array([1000.0, 1.0])


def notices(crisis, listing):
    moves = np.random.default_rng(0).normal(0, 0.01, (1500, 2))
    moves[crisis : crisis + 100] *= 5
    levels = pd.DataFrame(moves.cumsum(axis=0), DATES, ["OLD", "NEW"])
    levels.iloc[:listing, 1] = np.nan
    common = moves[listing + 1 :]
    book = History(
        "book",
        DATES[listing + 1 :].to_numpy().astype("datetime64[D]"),
        np.expm1(common) @ AMOUNTS / 1001,
        exposure=1001.0,
        positions=ConstantAmounts(("OLD", "NEW"), AMOUNTS, common),
    )
    return list(short_stress_history(book, levels, 0.99)), moves


def test_a_crisis_before_a_late_listing_is_named_with_its_var():
    (notice,), moves = notices(crisis=300, listing=1000)
    third_worst = -1000 * np.expm1(np.sort(moves[300:400, 0])[2])
    assert (notice.code, notice.subject) == ("short_stress_history", "book")
    assert f"since {DATES[1000]:%F}, when the prices of NEW begin" in notice.text
    assert f"give {third_worst:,.2f}" in notice.text


@pytest.mark.parametrize(("crisis", "listing"), [(1200, 1000), (300, 0)])
def test_no_warning_where_the_worst_period_is_in_the_common_history(crisis, listing):
    assert not notices(crisis, listing)[0]
