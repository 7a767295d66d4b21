"""The rule `simulation` of `factor_fhs`, and the desks that take it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varflow
from tests import examples, projects
from varflow.data.store.store import Store
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.estimators.factor_fhs import FactorFhs
from varflow.riskmodels.horizons.plausibility import block_bounds
from varflow.riskmodels.horizons.revaluation import NOT_REVALUED
from varflow.riskmodels.horizons.rules import over_horizon
from varflow.riskmodels.scenarios.paths import FilteredPaths
from varflow.tasks.whatif.run import what_if

SETTINGS = Settings(levels=(0.99,), fit_window=250)
STOCK = {"symbol": "EURO", "quantity": 100, "date": examples.DATES[-30]}
PUT = STOCK | {"type": "option", "right": "put", "strike": 95, "multiplier": 1, "volatility": "VOL"}


def simulated(rows, days=1, **keys):
    desk = desks(examples.book_of(pd.DataFrame(rows), **keys))[0]
    block = Block(desk, np.arange(len(desk) - days, len(desk)), SETTINGS)
    return FactorFhs().simulate(block, 10).var[:, 0] * desk.exposures(block.days)


def test_paths_equal_a_plain_loop_however_they_were_reached():
    random = np.random.default_rng(0)
    residuals = random.standard_t(4, size=(2, 80))
    draws = random.random((30, 6))
    sigma = np.array([0.01, 0.03])
    extra = np.zeros((2, 50))
    extra[1, 7] = 0.5
    paths = FilteredPaths(residuals, 0.9, draws, anchor=33)
    for first in (20, 21, 25):
        paths.draw_from(range(first, first + 50))
    for steps in (6, 2):
        expected = np.zeros((2, 30))
        for path, picks in enumerate(draws):
            variance = sigma**2
            for pick in picks[:steps]:
                (day,) = (x for x in range(25, 75) if (x - 33) % 50 == int(pick * 50))
                move = residuals[:, day] * np.sqrt(variance)
                expected[:, path] += move + extra[:, day - 25]
                variance = 0.9 * variance + 0.1 * move**2
        assert_allclose(paths.moves(np.arange(2), steps, sigma, extra), expected, rtol=1e-10)


def test_a_daily_run_equals_a_full_one_and_two_books_share_their_draws():
    var = simulated([STOCK], days=8)
    assert simulated([STOCK])[0] == var[-1]
    idle = {**PUT, "quantity": 1e-9, "expiry": "2025-01-17"}  # it brings in more factors
    assert_allclose(simulated([STOCK | {"quantity": 300}, idle], days=8), 3 * var, rtol=1e-9)


def test_normal_days_give_about_the_root_of_time():
    desk = desks(examples.book_of(pd.DataFrame([STOCK])))[0]
    block = Block(desk, np.arange(len(desk) - 20, len(desk)), SETTINGS)
    ratio = FactorFhs().simulate(block, 10).var / FactorFhs().one_day(block).var / np.sqrt(10)
    assert 0.8 < ratio.mean() < 1.25


def test_a_put_protects_only_until_it_expires():
    hedged = [
        simulated([STOCK, PUT | {"strike": 105, "expiry": day}], time_passes=True)[0]
        for day in ("2024-07-01", "2024-07-12")
    ]
    assert hedged[1] < 0.6 * hedged[0]
    assert hedged[0] == pytest.approx(simulated([STOCK])[0], rel=0.15)


def test_no_ceiling_from_single_days_holds_down_a_far_put():
    sold = PUT | {"quantity": -1, "strike": 85, "expiry": "2024-08-16", "volatility": 10}
    desk = desks(examples.book_of(pd.DataFrame([sold])))[0]
    block = Block(desk, np.array([len(desk) - 1]), SETTINGS)
    var = over_horizon(block, FactorFhs(), 20, "simulation").var
    assert var == FactorFhs().simulate(block, 20).var
    assert var > block_bounds(block, 250).ceiling(20)[0]


def test_limits_and_whatif_revalue_a_desk_of_options(tmp_path):
    sold = PUT | {"quantity": -1000, "expiry": "2024-08-16", "price": 0.9, "style": "american"}
    rows = pd.DataFrame([sold | {"desk": "puts", "volatility": None}, STOCK | {"desk": "shares"}])
    config = examples.write_project(tmp_path, rows.assign(date=examples.DATES[-3]))
    text = config.read_text().replace('["hs"]', '["factor_fhs"]').replace("[1]", "[1, 10]")
    text += 'volatility = "VOL"\n'
    for desk in ("puts", "shares"):
        text += f'[[limits]]\nseries = "fund/{desk}"\nvar = 1e6\nhorizon = 10\n'
    config.write_text(text)
    assert projects.varflow("run", config, "--direct").status == 0

    store = tmp_path / "store"
    limits = varflow.read("limits", store).set_index("series")
    assert dict(limits["holding_method"]) == {"fund/puts": "simulation", "fund/shares": "sqrt_time"}
    forecasts = varflow.read("forecasts", store)
    scaled = forecasts[forecasts["reason"] == NOT_REVALUED]
    assert set(scaled["series"]) == {"fund", "fund/puts"}
    assert {"sqrt_time", "lead_lag"} <= set(scaled["holding_method"])
    assert not {"none", "simulation"} & set(scaled["holding_method"])

    half = rows.iloc[:1].drop(columns=["date", "price"]).assign(quantity=500)
    half.to_csv(tmp_path / "trade.csv", index=False)
    risk = what_if(Store(store).run(), tmp_path / "trade.csv").risk
    risk = risk[(risk["series"] == "fund/puts") & (risk["horizon"] == 10)].iloc[0]
    assert risk["holding_method"] == "simulation"
    assert risk["var_after"] == pytest.approx(risk["var_before"] / 2, rel=1e-9)


@pytest.mark.parametrize("time_passes", [False, True])
def test_a_straddle_on_its_last_evening_risks_its_premium_or_says_that_it_does(time_passes):
    last = PUT | {"strike": 100, "expiry": "2024-07-01", "date": examples.DATES[-1], "price": 0.8}
    with pytest.warns(UserWarning):
        risk = varflow.portfolio_risk(
            pd.DataFrame([last, last | {"right": "call"}]),
            **examples.market(),
            currency="USD",
            calendar="EURO",
            estimators=["hs"],
            horizons=[1],
            levels=[0.99],
            time_passes=time_passes,
        )
    share = risk.tomorrow["var"].iloc[0] / (2 * 0.8 * 100 * 1.1)
    assert (0.95 < share <= 1) if time_passes else (share < 0.1)
    assert ("decay" in set(risk.notices["code"])) != time_passes
