"""Futures by contract: rolls, gaps, codes, and a price below zero."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varflow
from tests import examples
from varflow.data.config.portfolios import Portfolio
from varflow.data.config.sources import Source
from varflow.data.readers.kinds import read_series
from varflow.data.readers.positions.reader import PositionReader
from varflow.data.readers.tabular.typed import frame_grid
from varflow.riskmodels.analysis.sensitivities import instrument_notices
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.factors.futures import contract_name, contract_of
from varflow.riskmodels.instruments.registry import INSTRUMENTS
from varflow.riskmodels.scenarios.shocks import Shocks, shock_moves
from varflow.tasks.books.open import open_book
from varflow.tasks.books.series import SourceSeries

DAYS = pd.bdate_range("2024-03-11", periods=7, name="date")
# A steep curve, on which each roll would be a jump of 20. The second contract misses a day.
PRICES = pd.DataFrame(
    {
        "XYJ24": [50, 51, 53, 56, None, None, None],
        "XYK24": [70, 70.5, None, 72, 76, 81, 87],
        "XYM24": [90, 90.1, 90.3, 90.6, 91, 91.5, 92.1],
    },
    DAYS,
)


def series_of(frame, **keys):
    source = Source(path=".", kind="futures", currency="USD", **keys)
    series = read_series(frame_grid(frame, "futures"), source, "futures").series
    return SourceSeries(series, dict.fromkeys(series, source))


def long(prices=PRICES):
    return prices.melt(var_name="contract", value_name="settle", ignore_index=False).dropna()


def book_of(markets, **row):
    rows = pd.DataFrame({"quantity": [10], "multiplier": 1000, "type": "future"} | row)
    ledger = PositionReader("fund", "USD", markets.symbols()).frame(rows, "positions")
    return open_book(Portfolio(name="fund", path="."), "USD", ledger, markets)[0]


@pytest.mark.parametrize("moves", ["difference", "ratio"])
def test_an_outcome_is_the_contracts_own_change_as_it_moves_up_the_queue(moves):
    book = book_of(series_of(long(), moves=moves), symbol="XYK4", date=DAYS[1])
    assert_allclose(desks(book)[0].realized(1)[:-1], 1e4 * np.array([0, 1.5, 4, 5, 6]), atol=1e-6)


def test_the_history_is_that_of_its_place_and_a_roll_is_no_move():
    book = book_of(series_of(long()), symbol="XYK2024", date=DAYS[-1])
    today = book.on(book.last_day)
    assert_allclose(today.pnl(today.moves())[:, 0], 1e4 * np.array([1, 2, 3, 4, 5, 6]))
    assert today.positions.values(today.market) == 870_000


def test_no_day_depends_on_a_later_one():
    whole = series_of(long()).data.grids["futures"]["XY"]
    for count in range(2, len(DAYS)):
        part = series_of(long(PRICES[:count])).data.grids["futures"]["XY"]
        for point, quotes in part.points.items():
            assert_allclose(quotes[1:], [each[:count] for each in whole.points[point][1:]])


def test_a_shock_is_a_share_of_the_price():
    book = book_of(series_of(long()), symbol="XYM24", date=DAYS[-1])
    moves = shock_moves(Shocks("glut", {"XY": -0.5}), book.factor_history, book.last_day).moves
    assert book.on(book.last_day).pnl(moves[None]).item() == pytest.approx(-921_000 / 2)


def test_an_expired_contract_and_a_joined_series_are_warned_of():
    book = book_of(series_of(long()), symbol="XYJ24", date=DAYS[1])
    (notice,) = instrument_notices(book.on(book.last_day))
    assert "taken as rolled" in notice.text
    book = examples.book_of(examples.rows(["future"]))
    today = book.on(book.last_day)
    named = today.positions.securities[np.zeros(3, int)].with_terms(
        symbol=np.array(["ZN=F", "CLc1", "SP500"], dtype=object)
    )
    warnings = INSTRUMENTS["future"].warnings(next(named.by_type()).terms, today.market)
    (joined,) = (rows for text, rows in warnings.items() if "each roll counts as a move" in text)
    assert joined.tolist() == [True, True, False]


def test_ratios_are_refused_through_zero():
    markets = series_of(long(PRICES - 51), moves="ratio")
    assert not markets.data.grids["futures_ratio"]
    assert 'needs moves = "difference"' in markets.notices[0].text


def test_a_row_that_names_no_contract_is_refused():
    with pytest.raises(varflow.InputError, match=r"row \d+.*is no futures code"):
        series_of(long().replace("XYM24", "June"))


@pytest.mark.parametrize(
    ("code", "today", "name"),
    [
        ("CLK0", "2020-04-20", "CLK2020"),
        ("CLF0", "2019-12-02", "CLF2020"),
        ("/ESZ24", "2024-06-28", "ESZ2024"),
        ("CLZ99", "2000-01-03", "CLZ1999"),
        ("SR3Z3", "2024-03-01", "SR3Z2023"),
        ("CLK20.NYM", "2020-04-20", "CLK2020"),
    ],
)
def test_codes(code, today, name):
    contract = contract_of(code)
    assert contract_name(contract.root, contract.delivery(np.datetime64(today))) == name


def test_may_2020_crude(reference_data):
    file = pd.read_csv(reference_data / "futures" / "nymex_cl_ng_by_contract.csv.gz")
    markets = series_of(file[file["date"].between("2020-03-02", "2020-04-21")])
    desk = desks(book_of(markets, symbol="CLK0", date="2020-04-17"))[0]
    assert_allclose(desk.realized(1)[-3:-1], [-559_000, 476_400], rtol=1e-12)
    assert desk.realized(2)[-3] == pytest.approx(-82_600)
