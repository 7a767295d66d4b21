import numpy as np
import pytest
from scipy import special

from tests.books import book_history, book_risk, markets, price_frame
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History
from varflow.riskmodels.estimators.monte_carlo import MONTE_CARLO
from varflow.riskmodels.scenarios.correlation import REPAIRED
from varflow.riskmodels.scenarios.samplers import SAMPLERS
from varflow.riskmodels.scenarios.tails import THIN_TAIL

PRICES = markets(1100)
HEDGED = book_history(PRICES, ("A", 5e5), ("B", -7e5), ("C", 2e5))
TAILS = np.array([0.025, 0.01])


def brute_force(history, day, horizon=1, paths=400_000):
    window = history.positions.log_returns[day - 249 : day + 1]
    law = window.mean(axis=0), np.cov(window.T)
    draws = np.random.default_rng(0).multivariate_normal(*law, (horizon, paths))
    losses = -np.expm1(draws).sum(axis=0) @ history.positions.amounts / history.exposure
    var = np.quantile(losses, 1 - TAILS)
    return var, [losses[losses >= each].mean() for each in var]


@pytest.mark.parametrize("amount", [100.0, -100.0])
def test_one_position_has_the_lognormal_quantile(amount):
    history = book_history(PRICES, ("A", amount))
    window, side = history.positions.log_returns[50:300, 0], np.sign(amount)
    exact = -side * np.expm1(window.mean() + side * window.std(ddof=1) * special.ndtri(TAILS))
    assert book_risk(history, MONTE_CARLO, [299]).var[0] == pytest.approx(exact, rel=0.004)


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_book_that_nets_to_zero_matches_brute_force(horizon):
    risk = book_risk(HEDGED, MONTE_CARLO, [400], horizon)
    var, es = brute_force(HEDGED, 400, horizon)
    assert risk.var[0] == pytest.approx(var, rel=0.01)
    assert risk.es[0] == pytest.approx(es, rel=0.01)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_reported_error_is_the_spread_over_seeds(sampler):
    estimator = MONTE_CARLO.with_options({"sampler": sampler})
    risks = [book_risk(HEDGED, estimator, [400], seed=seed) for seed in range(60)]
    var, errors = (np.array([getattr(r, key)[0, 1] for r in risks]) for key in ("var", "var_error"))
    assert errors.mean() == pytest.approx(var.std(ddof=1), rel=0.35)
    assert var.mean() == pytest.approx(brute_force(HEDGED, 400)[0][1], rel=0.012)


@pytest.mark.parametrize(
    ("method", "horizon"), [("moving_window", 10), ("moving_window_corrected", 10), ("box_car", 5)]
)
def test_sums_follow_the_normal_estimator_for_small_moves(method, horizon):
    from varflow.riskmodels.estimators.registry import ESTIMATORS

    calm = {name: frame.assign(close=frame["close"] ** 0.01) for name, frame in PRICES.items()}
    history, days = book_history(calm, ("A", 5.0), ("B", -2.0)), np.arange(490, 510)
    ours, normal = (
        book_risk(history, each, days, horizon, method)
        for each in (MONTE_CARLO, ESTIMATORS["normal"])
    )
    assert ours.var == pytest.approx(normal.var, rel=0.005, nan_ok=True)


@pytest.mark.parametrize(("horizon", "method"), [(1, "none"), (5, "box_car"), (5, "simulation")])
def test_later_days_change_nothing(horizon, method):
    short, long = (
        book_risk(HEDGED, MONTE_CARLO, np.arange(480, end), horizon, method) for end in (505, 600)
    )
    assert np.isfinite(short.var[-1]).all()
    np.testing.assert_array_equal(short.var, long.var[:25])


def test_a_singular_matrix_is_repaired_and_recorded():
    twice = book_risk(book_history(PRICES, ("A", 60.0), ("A", 40.0)), MONTE_CARLO, [300])
    once = book_risk(book_history(PRICES, ("A", 100.0)), MONTE_CARLO, [300])
    assert list(twice.fallbacks) == [REPAIRED]
    assert twice.var == pytest.approx(once.var, rel=0.005)


def test_a_price_that_stands_still_adds_no_risk():
    prices = PRICES | {"CASH": price_frame(np.ones(1101))}
    both = book_risk(book_history(prices, ("CASH", 50.0), ("A", 50.0)), MONTE_CARLO, [300])
    alone = book_risk(book_history(prices, ("A", 50.0)), MONTE_CARLO, [300])
    assert both.var == pytest.approx(alone.var / 2, rel=0.005)


def test_a_tail_with_too_few_draws_is_a_gap():
    estimator = MONTE_CARLO.with_options({"sampler": "qr_kc"})
    assert list(book_risk(HEDGED, estimator, [300], levels=(0.9999,)).gaps) == [THIN_TAIL]


def test_it_needs_a_portfolio():
    assert "portfolio" in MONTE_CARLO.unsuitable(History("X", HEDGED.dates, HEDGED.returns))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"sampler": "sobel"}, "did you mean 'sobol'"), ({"draws": 3}, "draws must be")],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        MONTE_CARLO.with_options(options)
