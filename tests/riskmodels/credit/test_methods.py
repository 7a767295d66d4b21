from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from varflow.papers.credit import CASES, case_assessor
from varflow.riskmodels.credit import analytic
from varflow.riskmodels.credit.assessment import Assessor
from varflow.riskmodels.credit.book import LoanBook
from varflow.riskmodels.credit.loss_sample import LossSample

LEVELS = (0.95, 0.99, 0.999)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(120)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def book_of(loss, pds, r, sector=0, correlation=None):
    loss, pds, r, sector = (np.array(each) for each in np.broadcast_arrays(loss, pds, r, sector))
    sectors = () if correlation is None else tuple("ABC"[: len(correlation)])
    names = np.arange(len(loss)).astype(str)
    return LoanBook(names, loss * 1.0, loss * 1.0, pds, r, sector, sectors, correlation)


def mixed_book():
    """Whole losses. Some obligors share their terms, some have their own, and some are certain."""
    random = np.random.default_rng(3)
    pds = np.concatenate([[0.0, 1.0], np.full(120, 0.05), random.uniform(0.001, 0.04, 58)])
    r = np.concatenate([np.full(122, 0.2), random.uniform(0, 0.4, 50), np.zeros(8)])
    return book_of(random.integers(1, 25, 180), pds, r)


def default_chances(book, x):
    return special.ndtr(
        (special.ndtri(book.pd) - np.sqrt(book.r) * x[:, None]) / np.sqrt(1 - book.r)
    )


def conditional_law(book, x, leave_out=None):
    """The probability of each whole loss given each factor value, by convolution."""
    law = np.zeros((len(x), int(book.loss.sum()) + 1))
    law[:, 0] = 1
    for obligor, chance in enumerate(default_chances(book, x).T[:, :, None]):
        if obligor != leave_out:
            law = law * (1 - chance) + np.roll(law, int(book.loss[obligor]), axis=1) * chance
    return law


def exact_figures(law, level):
    var = np.searchsorted(np.cumsum(law), level)
    return var, var + (law * np.maximum(np.arange(len(law)) - var, 0)).sum() / (1 - level)


BOOK = mixed_book()
LAW = WEIGHTS @ conditional_law(BOOK, NODES)


@pytest.mark.parametrize("method", ["plain", "skip", "importance"])
def test_simulation_follows_the_exact_law(method):
    sample = Assessor(BOOK, LEVELS, 300_000).simulation(method).sample()
    weights = np.ones(300_000) if sample.weights is None else sample.weights
    for level in (0.1, 0.5, 0.9, *LEVELS):
        var, _ = exact_figures(LAW, level)
        beyond = weights * (sample.losses > var)
        assert abs(beyond.mean() - LAW[var + 1 :].sum()) < 4 * stats.sem(beyond)
    for level in LEVELS:
        figures, (var, es) = sample.figures(1 - level), exact_figures(LAW, level)
        assert abs(figures.var - var) <= max(figures.var_high - figures.var_low, 1)
        assert abs(figures.es - es) < figures.es_high - figures.es_low


@pytest.mark.parametrize(("method", "paths"), [("skip", 10_000), ("importance", 1000)])
def test_intervals_cover_at_their_stated_rate(method, paths):
    var, es = exact_figures(LAW, 0.99)
    runs = [Assessor(BOOK, (0.99,), paths, seed).figures(method)[0] for seed in range(300)]
    assert 0.91 <= np.mean([run.var_low <= var <= run.var_high for run in runs]) <= 0.99
    assert 0.90 <= np.mean([run.es_low <= es <= run.es_high for run in runs]) <= 0.99


@pytest.mark.parametrize("method", ["plain", "skip", "importance", "split"])
def test_contributions_match_the_exact_ones_and_sum_to_the_es(method):
    tables = Assessor(BOOK, (0.99,), 300_000, threshold=1e-4).tables([method])
    shares = tables["credit_contributions"]["es"].to_numpy()
    assert shares.sum() == pytest.approx(tables["credit"]["es"][0], rel=1e-12)
    assert (shares[0], shares[1]) == (0, pytest.approx(BOOK.loss[1], rel=0.02))
    var, _ = exact_figures(LAW, 0.99)
    losses = np.arange(len(LAW))
    in_tail = (losses > var) + (losses == var) * (0.01 - LAW[var + 1 :].sum()) / LAW[var]
    for obligor in (2, 3, 4):
        others = np.roll(conditional_law(BOOK, NODES, obligor), int(BOOK.loss[obligor]), axis=1)
        chance = WEIGHTS @ (default_chances(BOOK, NODES)[:, obligor] * (others @ in_tail)) / 0.01
        assert shares[obligor] == pytest.approx(BOOK.loss[obligor] * chance, rel=0.1)


@pytest.mark.parametrize("method", ["plain", "skip", "importance"])
def test_sectors_give_the_bivariate_normal_chance_of_two_defaults(method):
    book = book_of([1, 2], [0.1, 0.2], [0.6, 0.4], [0, 1], np.array([[1, 0.5], [0.5, 1]]))
    sample = Assessor(book, (0.9,), 200_000).simulation(method).sample()
    both = (sample.losses == 3) * (1 if sample.weights is None else sample.weights)
    rho = 0.5 * np.sqrt(0.6 * 0.4)
    exact = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(special.ndtri(book.pd))
    assert abs(both.mean() - exact) < 4 * stats.sem(both)


def test_the_number_of_threads_changes_nothing():
    assessor = case_assessor("low", 0.2, sectors=True, paths=50_000)
    one, three = (
        replace(assessor, threads=n).tables(["skip", "importance", "split"]) for n in (1, 3)
    )
    for name, table in one.items():
        timeless = [each.drop(columns="seconds", errors="ignore") for each in (table, three[name])]
        pd.testing.assert_frame_equal(*timeless, check_exact=True)


@pytest.mark.parametrize("sectors", [False, True])
@pytest.mark.parametrize(("mix", "r"), CASES)
def test_the_papers_twelve_cases(mix, r, sectors):
    assessor = case_assessor(mix, r, sectors, paths=400_000)
    exact = assessor.figures("skip")
    for own, reference in zip(assessor.figures("split"), exact, strict=True):
        assert (
            abs(own.var - reference.var) < 0.01 * reference.var + reference.var_high - reference.var
        )
    errors = (
        np.array([each.var for each in assessor.figures("pykhtin")]) / [e.var for e in exact] - 1
    )
    if r == 0.01:  # as in figures 10 and 17: too high, and less so further into the tail
        assert errors[0] > 0.05
        assert 0 < errors[1:].mean() < errors[0] + 0.01
    else:
        assert (np.abs(errors) < 0.1).all()


def test_the_split_boundary_is_the_least_that_meets_the_threshold():
    simulated, pooled = book_of([1, 5, 2, 2], 0.1, 0.1).split_boundary(0.05 + 1e-12)
    assert (simulated.tolist(), pooled.tolist()) == ([1, 2], [3, 0])


def test_a_wholly_pooled_book_and_asrf_follow_vasiceks_formula():
    book = book_of(np.ones(1000), 0.02, 0.15)
    quantile = 1000 * special.ndtr(
        (special.ndtri(0.02) + 0.15**0.5 * special.ndtri(0.99)) / 0.85**0.5
    )
    joint = stats.multivariate_normal(cov=[[1, 0.15**0.5], [0.15**0.5, 1]])
    shortfall = 1000 * joint.cdf(special.ndtri([0.02, 0.01])) / 0.01
    assert analytic.asrf(book, 0.01)[:2] == pytest.approx((quantile, shortfall), rel=1e-6)
    (pooled,) = Assessor(book, (0.99,), 10**6).figures("split", 1.0)
    assert abs(pooled.var - quantile) < pooled.var_high - pooled.var_low


def test_the_granularity_adjustment_closes_the_gap_to_the_exact_law():
    book = book_of(np.ones(400), 0.03, 0.2)
    x = np.linspace(-7, 7, 2801)
    law = stats.norm.pdf(x) @ stats.binom.pmf(np.arange(401), 400, default_chances(book, x)[:, :1])
    var, es = exact_figures(law / law.sum(), 0.99)
    fine, adjusted = analytic.asrf(book, 0.01), analytic.granularity(book, 0.01)
    assert abs(adjusted.es - es) < 0.05 * abs(fine.es - es)
    assert abs(adjusted.var - var) <= 0.6 < abs(fine.var - var)
    assert analytic.pykhtin(book, 0.01)[:2] == pytest.approx(adjusted[:2])


def test_pykhtin_is_close_for_a_fine_book_in_two_sectors():
    book = book_of(
        np.ones(4000), 0.02, 0.2, np.arange(4000) % 4 // 3, np.array([[1, 0.5], [0.5, 1]])
    )
    assessor = Assessor(book, (0.999,), 100_000)
    (exact,), (approximate,), (one_factor,) = map(
        assessor.figures, ("importance", "pykhtin", "asrf")
    )
    assert approximate[:2] == pytest.approx(exact[:2], rel=0.015)
    assert one_factor.var > 1.1 * exact.var


def two_fine_sectors(correlation):
    matrix = np.array([[1, correlation], [correlation, 1]])
    return book_of(np.full(100_000, 1e-5), 0.01, 0.3, np.arange(100_000) % 2, matrix)


def test_pykhtin_is_his_formula_summed_over_pairs():
    book = book_of([3, 1, 2, 5], [0.01, 0.05, 0.02, 0.03], 0.3, [0, 0, 1, 1], np.eye(2))
    y, threshold = special.ndtri(0.001), special.ndtri(book.pd)
    weights = np.bincount(book.sector, book.loss * default_chances(book, np.array([y]))[0])
    a = 0.3**0.5 * (weights / np.hypot(*weights))[book.sector]
    left = np.sqrt(1 - a**2)
    rho = (0.3 * np.equal.outer(book.sector, book.sector) - np.outer(a, a)) / np.outer(left, left)

    def moments(y):
        z = (threshold - a * y) / left
        p, both = special.ndtr(z), np.diag(special.ndtr(z))
        for i, j in zip(*np.nonzero(1 - np.eye(4)), strict=True):
            both[i, j] = stats.multivariate_normal.cdf(
                z[[i, j]], cov=[[1, rho[i, j]], [rho[i, j], 1]]
            )
        return book.loss @ p, book.loss @ (both - np.outer(p, p)) @ book.loss

    (low, v_low), (mean, v), (high, v_high) = map(moments, (y - 0.01, y, y + 0.01))
    slope, curvature = (high - low) / 0.02, (high - 2 * mean + low) / 1e-4
    expected = mean - ((v_high - v_low) / 0.02 - v * (curvature / slope + y)) / (2 * slope)
    assert analytic.pykhtin(book, 0.001).var == pytest.approx(expected, rel=1e-4)


def test_pykhtin_says_how_low_it_is_for_uncorrelated_sectors():
    book, x = two_fine_sectors(0.0), np.linspace(-7, 7, 1401)
    half = default_chances(book_of([1], 0.01, 0.3), x)[:, 0] / 2
    chances = np.outer(*[stats.norm.pdf(x)] * 2).ravel()
    exact = np.quantile(
        np.add.outer(half, half).ravel(), 0.999, weights=chances, method="inverted_cdf"
    )
    error = analytic.pykhtin(book, 0.001).var / exact - 1
    assert analytic.sector_error(book, 0.001) == pytest.approx(error, abs=0.01)
    notes = [
        Assessor(each, (0.999,), 100).tables(["pykhtin"])["credit"]["note"][0]
        for each in (book, two_fine_sectors(0.7))
    ]
    assert f"about {-error:.0%} too low" in notes[0]
    assert notes[1] is None


def test_sample_figures_on_a_lumpy_law():
    sample = LossSample(np.repeat([0.0, 10.0, 50.0], [980, 15, 5]))
    assert sample.figures(0.01)[:2] == (10, pytest.approx(30))
    assert sample.quantile(np.array([0.02, 0.005, 0.004])).tolist() == [0, 10, 50]
