import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from tests.books import book_history, book_risk, markets, portfolio, price_frame
from tests.projects import warnings_of
from varflow.data.schemas.portfolios import PORTFOLIO_TABLES
from varflow.riskmodels.core.block import Settings, calendar_years
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.copula import COPULA
from varflow.riskmodels.estimators.monte_carlo import MONTE_CARLO
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.tasks.books.constant import portfolio_history
from varflow.tasks.books.tables import analyse_portfolio

DAYS = pd.bdate_range("2024-01-01", periods=6)
SMALL = {
    "STOCK": price_frame([100.0, 101, 110, 99, 98], DAYS[:5]),
    "YIELD": price_frame([0.1, -0.1, 0.0, 0.2], DAYS[[1, 3, 4, 5]], "yield"),
    "LATER": price_frame([1.0, 2.0], ["2025-01-01", "2025-01-02"]),
}
PRICES = markets(540)
SETTINGS = Settings(fit_window=500)


def analysed(*positions, prices=PRICES, settings=SETTINGS):
    plan = ForecastPlan(ESTIMATORS, settings=settings)
    result = analyse_portfolio(portfolio(*positions), book_history(prices, *positions), plan)
    for table in PORTFOLIO_TABLES:
        table.conform(result.tables[table.name])
    return result


@pytest.fixture(scope="module")
def long_book():
    return analysed(("A", 600.0, 10), ("B", 400.0, 3))


@pytest.fixture(scope="module")
def hedged_book():
    return analysed(("A", 500.0, 5), ("B", -700.0, 5), ("C", 200.0, 5), ("C", 0.0))


def test_prices_are_aligned_before_returns_are_taken():
    book = portfolio(("STOCK", 1000), ("YIELD", -1000, None, 5))
    history, quality = portfolio_history(book, SMALL)
    stock, bond = np.array([99 / 101 - 1, 98 / 99 - 1]), np.expm1([0.002 * 5, -0.001 * 5])
    assert history.exposure == 2000
    assert history.returns * 2000 == pytest.approx(1000 * stock - 1000 * bond)
    assert list(history.dates) == list(DAYS[3:5])
    assert list(quality["date"]) == list(DAYS[[0, 2, 5]])
    assert list(quality["detail"][1:]) == ["no price for YIELD", "no price for STOCK"]


def test_a_long_break_in_the_common_dates_is_reported():
    prices = PRICES | {"B": PRICES["B"].drop(range(100, 140))}
    quality = portfolio_history(portfolio(("A", 1), ("B", 1)), prices)[1]
    assert list(quality["problem"]) == ["not_common_date"] * 40 + ["gap"]


def test_the_adjusted_close_is_used():
    prices = {"A": price_frame([100.0, 50.0], adj_close=[50.0, 51.0])}
    assert book_history(prices, ("A", 1)).returns == pytest.approx([0.02])


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        ([("STOK", 1)], "unknown symbol 'STOK'; did you mean 'STOCK'"),
        ([("STOCK", 1), ("LATER", 1)], "no common history.*STOCK runs from 2024-01-01"),
        ([("STOCK", 1), ("STOCK", 1, None, 5)], "STOCK is a price series, so it takes no maturity"),
        ([("YIELD", 1)], "YIELD is a yield: give the position the bond's maturity"),
    ],
)
def test_bad_books_get_a_clear_message(positions, message):
    with pytest.raises(InputError, match=f"portfolio 'book': .*{message}"):
        book_history(SMALL, *positions)


@pytest.mark.parametrize(
    "positions", [[], [("A", 0)], [("A", True)], [("A", np.inf)], [("A", 1, 0)], [("A", 1, 1, -5)]]
)
def test_bad_positions_are_refused(positions):
    with pytest.raises(ValidationError):
        portfolio(*positions)


def test_every_family_is_fitted_under_every_margin(long_book):
    copulas = long_book.tables["copulas"]
    assert len(copulas) == 8 * 3 * 2
    assert copulas[["theta", "aic", "tail_distance", "ccvar", "mcvar"]].notna().all(axis=None)
    assert copulas.loc[copulas["aic"].idxmin(), "family"] == "t"
    assert (copulas["std_error"].isna() <= copulas["note"].notna()).all()
    assert warnings_of(long_book) == []


def test_ccvar_is_in_currency_and_above_the_es(long_book):
    row = long_book.tables["copulas"].query(
        "family == 't' and margins == 'skewt' and level == 0.99"
    )
    es = long_book.tables["contributions"].query("estimator == 'copula' and level == 0.99")["es"]
    assert es.sum() < row["ccvar"].item() < 1.5 * es.sum()


def test_shorts_have_copulas_but_no_ccvar(hedged_book):
    copulas = hedged_book.tables["copulas"].query("family != 'gumbel_barnett'")
    assert copulas["theta"].notna().all()
    assert copulas[["ccvar", "mcvar"]].isna().all(axis=None)
    assert copulas["note"].str.contains("short position").all()


@pytest.mark.parametrize("name", ["normal", "hs", "monte_carlo", "copula"])
def test_contributions_sum_to_the_forecast(hedged_book, name):
    history = book_history(PRICES, ("A", 500.0), ("B", -700.0), ("C", 200.0))
    estimator = {"monte_carlo": MONTE_CARLO, "copula": COPULA}.get(name) or ESTIMATORS[name]
    risk = book_risk(history, estimator, [*calendar_years(history).values()][-1], fit_window=500)
    sums = hedged_book.tables["contributions"].query("estimator == @name").groupby("level")
    assert sums["var"].sum().to_numpy() == pytest.approx(1400 * risk.var[-1])
    assert sums["es"].sum().to_numpy() == pytest.approx(1400 * risk.es[-1])
    assert sums["var_share"].sum().to_numpy() == pytest.approx(1)


def test_simulated_contributions_agree_with_the_normal_closed_form(hedged_book):
    table = hedged_book.tables["contributions"].set_index("estimator")[["var_share", "es_share"]]
    assert table.loc["monte_carlo"].to_numpy() == pytest.approx(table.loc["normal"], abs=0.06)


def test_the_rules_sum_the_standalone_figures(long_book):
    first, second = long_book.tables["standalone"].query("level == 0.99")["var"]
    rules = long_book.tables["aggregation"].query("level == 0.99").set_index("rule")
    squares = first**2 + second**2 + 2 * rules["correlation"] * first * second
    assert list(rules.index) == ["sqrt_time", "garch_term", "practical", "simulation"]
    assert rules["var"].to_numpy() == pytest.approx(np.sqrt(squares))
    assert rules.loc["sqrt_time", "correlation"] == pytest.approx(0.6 * np.sqrt(0.3), abs=0.05)


def test_a_short_position_diversifies_the_sum(hedged_book):
    rules = hedged_book.tables["aggregation"].query("level == 0.99").set_index("rule")["var"]
    assert rules["garch_term"] == pytest.approx(rules["simulation"], rel=0.05)


def test_the_worst_weeks_do_not_overlap(long_book):
    history = book_history(PRICES, ("A", 600.0), ("B", 400.0))
    days, weeks = (rows for _, rows in long_book.tables["worst_losses"].groupby("horizon"))
    assert days["loss"].to_numpy() == pytest.approx(-1000 * np.sort(history.returns)[:10])
    assert weeks["loss"].iloc[0] == pytest.approx(-np.nanmin(history.realized(5)))
    weeks = weeks.sort_values("first_date")
    assert (weeks["first_date"].to_numpy()[1:] > weeks["last_date"].to_numpy()[:-1]).all()


def test_a_short_history_says_why_and_keeps_what_it_can():
    result = analysed(("A", 1.0, 5), ("B", 1.0, 9), settings=Settings())
    assert set(result.tables["contributions"]["estimator"]) == {"normal", "hs", "monte_carlo"}
    assert result.tables["copulas"].empty
    assert "book: no copulas table: the common history has 540 returns" in warnings_of(result)[1]


def test_one_position_is_no_cause_for_warning():
    result = analysed(("A", 1.0, 5))
    assert warnings_of(result) == []
    assert len(result.notices) == 2


def test_two_bonds_on_one_negative_yield_beside_a_stock():
    yields = price_frame(np.log(PRICES["B"]["close"] / 100) - 1, kind="yield")
    positions = ("A", 100.0, 5), ("Y", 300.0, 5, 2), ("Y", 200.0, 10, 10)
    result = analysed(*positions, prices=PRICES | {"Y": yields})
    assert result.tables["copulas"]["ccvar"].notna().all()
    assert result.tables["copulas"]["note"].str.contains("singular").all()
    assert set(result.tables["standalone"]["position"]) == {"A", "Y #2", "Y #3"}


def test_a_missing_horizon_is_not_guessed():
    result = analysed(("A", 1.0, 5), ("B", 1.0), settings=Settings())
    assert "give every position a horizon; there is none for B" in warnings_of(result)[-1]
