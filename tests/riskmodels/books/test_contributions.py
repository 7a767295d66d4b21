"""Shares against the change in the forecast itself when one position grows a little."""

import numpy as np
import pytest

from tests import examples
from tests.riskmodels.books.test_loss_limit import SETTINGS, tomorrow
from tests.traded import desk_of
from varflow.riskmodels.analysis import contributions
from varflow.riskmodels.analysis.contributions import shares
from varflow.riskmodels.estimators.registry import ESTIMATORS

HEDGED = examples.rows(["bond", "option", "stock"], examples.DATES[-1]).assign(desk="")
HEDGED["quantity"] *= [1, -2, 10]


def desk(growth):
    return desk_of(examples.book_of(HEDGED.assign(quantity=HEDGED["quantity"] * (1 + growth))))


@pytest.fixture(scope="module")
def desks():
    return {step: [(desk(each), desk(-each)) for each in step * np.eye(3)] for step in (1e-4, 0.02)}


@pytest.mark.parametrize(
    ("name", "expected", "tolerance"),
    [
        ("hs", "smoothed", 1e-6),
        ("factor_fhs", "smoothed", 1e-6),
        # The shares are those of the P&L, and these forecast its log form.
        ("hd", "exact", 0.02),
        ("brw", "exact", 0.02),
        ("hw", "smoothed", 0.02),
        ("normal", "exact", 0.02),
        ("kernel", "exact", 0.02),
        ("ewma", "exact", 0.02),
        ("monte_carlo", "approximate", 0.15),
        ("gjr", "differences", 0.02),
        ("combined", "differences", 0.02),
    ],
)
def test_shares_are_the_finite_differences(desks, name, expected, tolerance):
    def figures(history):
        return tomorrow(history, [name], (1,))[name, 1, "none"]

    method, (var, es) = shares(desk(0), ESTIMATORS[name], SETTINGS)
    pairs = desks[1e-4 if expected in ("exact", "smoothed") else 0.02]
    slopes = np.array([figures(up) - figures(down) for up, down in pairs]).T
    slopes /= slopes.sum(axis=1, keepdims=True)
    assert method == expected
    np.testing.assert_allclose(es, slopes[2:], atol=tolerance)
    if method in ("exact", "differences"):
        np.testing.assert_allclose(var, slopes[:2], atol=tolerance)


def test_the_stand_in_of_a_large_book_ranks_the_positions_as_refitting_does(monkeypatch):
    _, refitted = shares(desk(0), ESTIMATORS["combined"], SETTINGS)
    monkeypatch.setattr(contributions, "MOST_REFITTED", 2)
    method, approximate = shares(desk(0), ESTIMATORS["combined"], SETTINGS)
    assert method == "approximate"
    np.testing.assert_array_equal(np.argsort(approximate), np.argsort(refitted))
