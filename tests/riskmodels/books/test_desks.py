"""A traded book's valuation against plain pandas, and what must never change it."""

import pickle

import numpy as np
import pandas as pd
import pytest

from tests.traded import CURRENCIES, PlainBook, desk_forecasts, desk_of, open_book, trading, world
from varflow.data.market.calendars import sessions
from varflow.data.readers.prices.reader import read_prices
from varflow.riskmodels.analysis.positions_table import desk_rows, position_rows
from varflow.riskmodels.books.desk import desks

CLOSES, RATES = world()
POSITIONS = trading(CLOSES)
LAST = CLOSES.index[-1]


def book_of(positions=POSITIONS, closes=CLOSES, rates=RATES):
    return open_book(positions, closes, rates)[0]


def held(*rows, date=CLOSES.index[-30], **columns):
    return pd.DataFrame(rows, columns=["symbol", "quantity"]).assign(date=date, **columns)


def codes(notices):
    return {(each.code, each.subject) for each in notices}


def test_hs_and_outcomes_equal_a_plain_valuation():
    positions = POSITIONS.assign(proxy=np.where(POSITIONS["symbol"] == "D", "B", ""))
    rows = desk_forecasts(book_of(positions), horizons=(1, 10))
    assert set(rows["series"]) == {
        "fund",
        "fund/Equities",
        "fund/Equities/Europe",
        "fund/Equities/US",
        "fund/Macro",
    }
    assert rows["date"].nunique() == 90
    plain = PlainBook(positions, CLOSES, CLOSES, RATES, CURRENCIES, CLOSES.index, {"D": "B"})
    plain.check(rows.sample(50, random_state=0), window=100)


def test_real_stocks_in_four_currencies_equal_a_plain_valuation(reference_data):
    currencies = {"AAPL": "USD", "ABNB": "USD", "ASML.AS": "EUR", "SHEL.L": "GBp", "7203.T": "JPY"}
    files = [read_prices(reference_data / "stocks" / f"{name}.csv") for name in currencies]
    prices = pd.concat([bars.prices for file in files for bars in file.series.values()])
    prices = prices[prices["date"].between("2019", "2022")].drop(columns="kind")
    prices["adj_close"] = prices["adj_close"].fillna(prices["close"])
    rates = pd.read_csv(
        reference_data / "market" / "eurofxref-hist.csv", index_col=0, parse_dates=True
    )
    rates = rates.sort_index().loc["2018":"2021", ["USD", "GBP", "JPY"]]
    random = np.random.default_rng(1)
    positions = pd.DataFrame(
        [
            (date, "Home" if currency == "USD" else "Abroad", symbol, random.integers(-900, 2000))
            for date in pd.date_range("2021-01-01", "2021-12-01", freq="MS")
            for symbol, currency in currencies.items()
        ],
        columns=["date", "desk", "symbol", "quantity"],
    ).assign(type="stock", multiplier=1)
    stated = positions.assign(currency=positions["symbol"].map(currencies))
    book, _ = open_book(stated, prices[["symbol", "date", "close", "adj_close"]], rates, {}, "XNYS")
    calendar = pd.DatetimeIndex(
        sessions("XNYS", np.datetime64("2019"), np.datetime64("2021-12-31"))
    )
    assert (book.factor_history.dates == calendar[1:]).all()
    proxy = position_rows(book).set_index("symbol").loc["ABNB", "proxy"]
    closes, adjusted = (
        prices.pivot(index="date", columns="symbol", values=v) for v in ("close", "adj_close")
    )
    plain = PlainBook(positions, closes, adjusted, rates, currencies, calendar, {"ABNB": proxy})
    plain.check(desk_forecasts(book, horizons=(1, 10), window=250).sample(40, random_state=0), 250)


@pytest.mark.parametrize("seed", range(2))
def test_a_trade_changes_nothing_dated_earlier(seed):
    random = np.random.default_rng(seed)
    before = trading(CLOSES, seed, days=30).query("symbol not in ['D', 'C']")
    day = CLOSES.index[-int(random.integers(2, 14))]
    after = pd.concat([before, trading(CLOSES, seed + 9, days=1).assign(date=day, desk="New")])
    estimators = ("hs", "hw", "garch", "factor_fhs", "monte_carlo")
    books = book_of(before), book_of(after)
    rows = [desk_forecasts(book, estimators, (1, 5), names=["fund"]) for book in books]
    earlier = [each[each["date"] < day].reset_index(drop=True) for each in rows]
    pd.testing.assert_frame_equal(*earlier, check_exact=True)
    assert (rows[0].query("date == @day")["var"] != rows[1].query("date == @day")["var"]).all()
    digests = [desk_of(book).inputs()[1] for book in books]
    assert ((digests[0] == digests[1]) == (books[0].factor_history.dates < day)).all()


def test_later_prices_change_no_earlier_forecast():
    estimators, day = ("hs", "combined", "factor_fhs", "monte_carlo", "copula"), CLOSES.index[-4]
    positions = trading(CLOSES, days=8, every=3)
    whole = desk_forecasts(book_of(positions), estimators, names=["fund"])
    cut = book_of(positions[positions["date"] <= day], CLOSES[:day], RATES[:day])
    part = desk_forecasts(cut, estimators, names=["fund"])
    assert set(part["estimator"]) == set(estimators)
    np.testing.assert_array_equal(whole[whole["date"] <= day][["var", "es"]], part[["var", "es"]])


@pytest.mark.parametrize("horizon", [1, 10])
def test_desks_sum_to_the_book_in_pnl_and_not_in_var(horizon):
    rows = desk_forecasts(book_of(), horizons=(horizon,), levels=(0.99,))
    realized, var = (
        rows.pivot(index="date", columns="series", values=v) for v in ("realized", "var")
    )
    for parent, children in {
        "fund": ["fund/Equities", "fund/Macro"],
        "fund/Equities": ["fund/Equities/US", "fund/Equities/Europe"],
    }.items():
        np.testing.assert_allclose(realized[parent], realized[children].sum(axis=1, skipna=False))
        assert (var[parent] < 0.99 * var[children].sum(axis=1)).any()


@pytest.mark.parametrize("seed", range(2))
def test_splitting_and_shuffling_rows_changes_nothing(seed):
    positions = trading(CLOSES, days=20)
    part = np.random.default_rng(seed).integers(-2000, 2000, len(positions))
    split = pd.concat(
        [positions.assign(quantity=part), positions.assign(quantity=positions["quantity"] - part)]
    )
    books = book_of(positions), book_of(split.sample(frac=1, random_state=seed))
    rows = [desk_forecasts(book, ("hs", "combined"), names=["fund"]) for book in books]
    pd.testing.assert_frame_equal(*rows, check_exact=True)
    pd.testing.assert_frame_equal(*map(position_rows, books))


def test_an_amount_fixes_the_units_on_its_date_and_an_undated_one_is_restored_daily():
    date = CLOSES.index[-30]
    positions = pd.DataFrame({"symbol": ["C"], "amount": 1e6})
    dollars = CLOSES["C"] / 100 * RATES["USD"] / RATES["GBP"]
    row = position_rows(book_of(positions.assign(date=date))).iloc[0]
    assert row["quantity"] == pytest.approx(1e6 / dollars[date])
    assert row["value"] == pytest.approx(1e6 * dollars[LAST] / dollars[date])

    book, notices = open_book(positions, CLOSES, RATES)
    assert ("undated", "fund") in codes(notices)
    np.testing.assert_allclose(desk_of(book).realized(1)[:-1], 1e6 * dollars.pct_change()[2:], 1e-9)


def test_a_single_pair_either_way_round_gives_the_same_rate():
    positions = held(("B", 100))
    expected = desk_of(book_of(positions)).realized(1)
    for rates in (
        RATES[["USD"]].set_axis(["EURUSD=X"], axis=1),
        (1 / RATES["USD"]).rename("USD/EUR"),
    ):
        book, _ = open_book(positions, CLOSES, rates, base=None)
        np.testing.assert_allclose(desk_of(book).realized(1), expected, 1e-9)


def test_a_late_listing_takes_the_moves_of_the_series_most_like_it():
    closes = CLOSES.assign(
        D=(CLOSES["C"] * np.exp(0.002 * np.sin(np.arange(len(CLOSES))))).where(CLOSES["D"].notna())
    )
    book, notices = open_book(held(("A", 100), ("D", 100)), closes, RATES)
    positions = position_rows(book)
    assert positions.set_index("symbol")["proxy"].dropna().to_dict() == {"D": "C"}
    assert len(book.factor_history.dates) == len(CLOSES) - 1
    assert ("proxied", "fund") in codes(notices)
    share = positions["value"][1] / positions["value"].sum()
    assert desk_rows(book, positions, 250)["proxied_share"][0] == pytest.approx(share)
    assert desk_rows(book, positions, 100)["proxied_share"][0] == 0


def test_a_default_proxy_passes_on_no_jump_and_a_stated_one_passes_on_all():
    closes = CLOSES[["A", "D"]].assign(
        A=CLOSES["A"].mask(CLOSES.index < CLOSES.index[50], CLOSES["A"] * 4)
    )
    worst = [
        desk_of(book_of(held(("D", 1), proxy=proxy), closes)).as_held(400).returns.min()
        for proxy in ("", "A")
    ]
    assert worst[0] > -0.1
    assert worst[1] == pytest.approx(-0.75, abs=0.02)


def test_an_amount_bought_before_a_listing_follows_its_proxy_and_then_itself():
    date, listed = CLOSES.index[-140], CLOSES["D"].first_valid_index()
    positions = pd.DataFrame(
        {"date": date, "symbol": ["D", "PRIVATE"], "amount": 1e3, "proxy": "A"}
    )
    rows = position_rows(book_of(positions)).set_index("symbol")
    a, d = CLOSES["A"], CLOSES["D"]
    assert rows.loc["D", "value"] == pytest.approx(1e3 * a[listed] / a[date] * d[LAST] / d[listed])
    assert rows.loc["PRIVATE", "value"] == pytest.approx(1e3 * a[LAST] / a[date])
    assert rows["status"].to_dict() == {"D": "ok", "PRIVATE": "proxied"}


def test_a_position_that_stops_pricing_is_carried_and_makes_only_its_desks_stale():
    closes = CLOSES.assign(C=CLOSES["C"][:-10])
    book, notices = open_book(POSITIONS, closes, RATES)
    assert book.factor_history.dates[-1] == LAST
    stale = {each.subject for each in notices if each.code == "stale"}
    assert stale == {"fund", "fund/Equities", "fund/Equities/Europe"}
    positions = position_rows(book)
    row = positions.set_index("symbol").loc["C"]
    assert (row["status"], row["price_date"]) == ("stale", CLOSES.index[-11])
    shares = desk_rows(book, positions, 250).set_index("series")["stale_share"]
    assert shares["fund"] == pytest.approx(abs(row["value"]) / positions["value"].abs().sum())
    assert shares["fund/Macro"] == 0


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"symbol": "AA"}, "unknown symbol 'AA'; did you mean 'A'?"),
        ({"symbol": "JPY", "type": "cash"}, "no exchange rate links JPY to USD"),
        ({"symbol": "B", "currency": "CHF"}, "the row says it is in CHF, and its source says EUR"),
        ({"symbol": "B", "type": "swaption"}, "'swaption'"),
        ({"symbol": "B", "proxy": "Z"}, "its proxy is an unknown symbol 'Z'"),
        ({"symbol": "EURUSD"}, "EURUSD is an exchange rate"),
    ],
)
def test_a_position_that_cannot_be_valued_is_named_and_the_book_is_not_whole(row, cause):
    sound = held(("A", 100), desk="Sound")
    positions = pd.concat([sound, sound.assign(desk="Odd", **row)], ignore_index=True)
    book, notices = open_book(positions, CLOSES, RATES)
    said = {each.subject: each for each in notices if each.code == "unpriced"}
    assert set(said) == {"fund", "fund/Odd"}
    assert "positions, row 2: " in said["fund"].text
    assert cause in said["fund"].text
    assert position_rows(book).set_index("desk")["status"].to_dict() == {
        "Odd": "unpriced",
        "Sound": "ok",
    }
    statuses = desk_forecasts(book).groupby("series")["status"].unique().map(list).to_dict()
    assert statuses == {"fund": ["fallback"], "fund/Sound": ["ok"]}


def test_units_held_before_the_first_price_are_left_out_on_those_days_alone():
    book, notices = open_book(held(("A", 100), ("D", 100), date=CLOSES.index[-135]), CLOSES, RATES)
    assert ("unpriced_earlier", "fund") in codes(notices)
    assert ("unpriced", "fund") not in codes(notices)
    rows = desk_forecasts(book, levels=(0.99,))
    assert list(rows["status"]) == ["fallback"] * 5 + ["ok"] * 130


@pytest.mark.parametrize("column", ["price", "market_value"])
def test_a_quantity_from_before_a_split_does_not_pass_silently(column):
    date = CLOSES.index[-30]
    stated = CLOSES.loc[date, ["A", "C"]].to_numpy() * ([1, 1] if column == "price" else [100, -1])
    positions = held(("A", 100), ("C", -100), **{column: stated * 1.01})
    assert ("price_mismatch", "fund") not in codes(open_book(positions, CLOSES, RATES)[1])
    book, notices = open_book(positions, CLOSES.assign(A=CLOSES["A"] / 2), RATES)
    (notice,) = [each for each in notices if each.code == "price_mismatch"]
    assert "positions, row 1" in notice.text
    assert set(desk_forecasts(book)["status"]) == {"fallback"}


def test_cash_and_a_closed_desk_have_no_risk_and_a_missing_desk_is_pointed_out():
    first = held(("A", 100), ("B", 50), ("USD", 1e6), desk=["Stays", "Goes", "Cash"])
    book, notices = open_book(pd.concat([first, first.drop(1).assign(date=LAST)]), CLOSES, RATES)
    var = (
        desk_forecasts(book, ("hs", "combined"))
        .query("date == @LAST")
        .groupby("series")["var"]
        .max()
    )
    assert (var == 0).to_dict() == {
        "fund": False,
        "fund/Cash": True,
        "fund/Goes": True,
        "fund/Stays": False,
    }
    assert {each.subject for each in notices if each.code == "desk_missing"} == {"fund/Goes"}


def test_positions_dated_after_the_last_price_wait():
    later = held(("B", 5), date=LAST + pd.Timedelta(days=1), desk="Later")
    book, notices = open_book(pd.concat([held(("A", 100)), later]), CLOSES, RATES)
    assert [each.name for each in desks(book)] == ["fund"]
    assert ("positions_ahead", "fund") in codes(notices)


@pytest.mark.parametrize(("every", "late"), [(1, True), (3, False)])
def test_a_missing_file_is_pointed_out_where_files_come_daily(every, late):
    notices = open_book(trading(CLOSES[:-1], every=every, days=30), CLOSES, RATES)[1]
    assert (("positions_late", "fund") in codes(notices)) == late


def test_a_book_is_stale_when_the_symbol_that_gives_its_days_stops():
    _, notices = open_book(held(("C", 100)), CLOSES.assign(A=CLOSES["A"][:-10]), RATES)
    assert ("stale", "fund") in codes(notices)


def test_a_desk_can_be_sent_to_another_process():
    desk = desk_of(book_of())
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(desk)).realized(1), desk.realized(1))
