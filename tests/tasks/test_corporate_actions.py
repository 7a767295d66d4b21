"""Splits, renames, spin-offs and changes of unit, against what an account would really be worth."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.data.ingesting import Desk, codes
from tests.evenings import Evenings
from tests.traded import desk_of, open_book, world
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.analysis.positions_table import position_rows
from varflow.riskmodels.books.desk import gross_exposures
from varflow.tasks.books import open as opening
from varflow.tasks.books.series import SourceSeries

DATES = pd.bdate_range("2024-01-01", periods=90)
MOVES = np.random.default_rng(0).normal(0, 0.01, (len(DATES), 2))
WORTH = pd.DataFrame(100 * np.exp(MOVES.cumsum(axis=0)), DATES, ["A", "B"])
"""What one of the first day's shares is worth, however it is split later."""


def day(row):
    return f"{DATES[row]:%F}"


def shares(splits):
    """The shares that one of the first day's has become."""
    return (
        pd.Series({DATES[row]: x for row, x in splits.items()}).reindex(DATES).fillna(1).cumprod()
    )


def closes(splits, *, adjusted, stated=True):
    count = shares(splits)
    frame = pd.DataFrame({"date": DATES, "symbol": "A"})
    frame["close"] = (WORTH["A"] / (count.iloc[-1] if adjusted else count)).to_numpy()
    return frame.assign(split=pd.Series(splits)) if stated else frame


def opened(ingested, positions, **keys):
    markets = SourceSeries(ingested.series, ingested.sources)
    ledger = PositionReader("fund", "USD", markets.symbols()).frame(positions, "positions")
    portfolio = Portfolio(name="fund", path=".", calendar="24/5", **keys)
    book, notices = opening.open_book(portfolio, "USD", ledger, markets)
    return book, [each for each in notices if each.severity != "note"]


def worth(book, first):
    days = np.arange(first - 1, book.last_day + 1)
    return gross_exposures(book, "fund", days)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.mark.parametrize(
    ("splits", "adjusted"), [({50: 1.5}, True), ({50: 0.05}, False), ({35: 4, 65: 0.5}, True)]
)
def test_every_way_of_writing_the_files_gives_the_account_s_worth(desk, splits, adjusted):
    ingested = desk.ingest(closes(splits, adjusted=adjusted), currency="USD")
    count = shares(splits)
    unsplit = Desk(desk.folder / "unsplit").ingest(closes({0: 1}, adjusted=True, stated=False))
    for rows in ([20], [20, 45, 80]):
        keys = []
        for is_restated in (False, True):
            units = count.iloc[[-1] * len(rows) if is_restated else rows].to_numpy()
            held = pd.DataFrame({"date": DATES[rows], "symbol": "A", "quantity": 600 * units})
            price = WORTH["A"].iloc[rows].to_numpy() / units
            ways = [
                (held.assign(price=price), {}),
                (held.assign(market_value=price * held["quantity"]), {}),
                (held, {"quantities": "adjusted" if is_restated else "as_traded"}),
            ]
            if len(rows) > 1 and (adjusted or not is_restated):
                ways.append((held, {}))
            for positions, setting in ways:
                book, warnings = opened(ingested, positions, **setting)
                assert warnings == []
                np.testing.assert_allclose(worth(book, 20), 600 * WORTH["A"][20:])
                earned = desk_of(book).realized(1)[19:-1]
                np.testing.assert_allclose(earned, 600 * WORTH["A"].diff()[21:])
                assert position_rows(book)["quantity"][0] == pytest.approx(600 * count.iloc[-1])
            plain = opened(unsplit, held)[0]
            np.testing.assert_array_equal(book.written, plain.written)
            keys.append(book.written[19, 0])
        assert keys[0] != keys[1]


@pytest.mark.parametrize(("adjusted", "units"), [(True, 100), (False, 1000)])
def test_where_nothing_decides_the_files_match_the_closes_and_the_run_warns(desk, adjusted, units):
    ingested = desk.ingest(closes({50: 10}, adjusted=adjusted))
    held = pd.DataFrame({"date": [DATES[20]], "symbol": "A", "quantity": 100})
    book, (warning,) = opened(ingested, held)
    assert (warning.code, position_rows(book)["quantity"][0]) == ("split_undecided", units)
    assert "what is held now is out by that ratio" in warning.text


def test_a_restated_quantity_beside_its_old_price_is_not_multiplied_again(desk):
    ingested = desk.ingest(closes({50: 4}, adjusted=True))
    price = WORTH["A"].iloc[[20, 60]].to_numpy() / [1, 4]
    held = pd.DataFrame({"date": DATES[[20, 60]], "symbol": "A", "quantity": 400, "price": price})
    book, warnings = opened(ingested, held)
    np.testing.assert_allclose(worth(book, 20), 100 * WORTH["A"][20:])
    assert "split_undecided" in [each.code for each in warnings]


def test_an_option_is_worth_the_same_through_a_split(desk):
    terms = {"right": "put", "expiry": "2024-12-20", "volatility": 25, "multiplier": 100}
    held = pd.DataFrame({"date": [DATES[20]], "symbol": "A", "quantity": -3, "strike": 90, **terms})
    never = Desk(desk.folder / "never").ingest(closes({0: 1}, adjusted=True, stated=False))
    expected = opened(never, held)[0]
    ingested = desk.ingest(closes({50: 4}, adjusted=True))
    for positions in (held, held.assign(quantity=-12, strike=22.5)):
        book, warnings = opened(ingested, positions)
        row = position_rows(book).iloc[0]
        assert (warnings, row["quantity"], row["strike"]) == ([], -12, 22.5)
        assert row["value"] == pytest.approx(position_rows(expected)["value"][0])
        np.testing.assert_allclose(desk_of(book).realized(1), desk_of(expected).realized(1), 1e-8)


@pytest.mark.parametrize("last", [89, 45])
def test_daily_files_prove_a_split_that_nobody_states(desk, last):
    """They are valued a day before their dates, as ARK's are."""
    ingested = desk.ingest(closes({50: 3}, adjusted=True, stated=False))
    count, values = shares({50: 3}).shift()[20:last], WORTH["A"].shift()[20:last]
    held = pd.DataFrame({"symbol": "A", "quantity": 100 * count, "market_value": 100 * values})
    book, warnings = opened(ingested, held)
    np.testing.assert_allclose(worth(book, 20), 100 * WORTH["A"][20:])
    assert [each.code for each in warnings] == ["split_undecided"] * (last < 50)


def test_a_run_as_of_a_day_before_the_split_counts_that_day_s_shares(desk):
    ingested = desk.ingest(closes({50: 4}, adjusted=True))
    ingested.series["A"] = ingested.series["A"].until(DATES[40].date())
    held = pd.DataFrame({"date": [DATES[20]], "symbol": "A", "quantity": 100})
    row = position_rows(opened(ingested, held, quantities="as_traded")[0]).iloc[0]
    assert (row["quantity"], row["value"]) == pytest.approx((100, 100 * WORTH["A"].iloc[40]))


@pytest.mark.parametrize("adjusted", [False, True])
def test_the_corrections_state_a_split_and_take_one_back(desk, adjusted):
    held = pd.DataFrame({"date": [DATES[20]], "symbol": "A", "quantity": 100})
    desk.correct(f"A,{day(50)},split,2,")
    ingested = desk.ingest(closes({50: 2}, adjusted=adjusted, stated=False))
    book, _ = opened(ingested, held, quantities="as_traded")
    np.testing.assert_allclose(worth(book, 20), 100 * WORTH["A"][20:])
    if adjusted:
        desk.correct(f"A,{day(50)},unadjust,,")
        assert opened(desk.ingest(closes({50: 2}, adjusted=True)), held)[0].actions == ()
    else:
        desk.correct(f"A,{day(47)},split,2,the wrong day")
        assert opened(desk.ingest(), held)[0].actions == ()


def test_a_vendor_s_rescaling_is_a_split_until_it_is_taken_back(desk):
    def splits(frame):
        bars = desk.ingest(frame).series["A"]
        return [(str(each.date), each.ratio) for each in bars.problems if each.ratio]

    first = closes({0: 1}, adjusted=True, stated=False)
    splits(first[:50])
    rescaled = first.assign(close=(first["close"] / 3).round(2))
    assert splits(rescaled[:51]) == splits(rescaled[:52]) == [(day(50), 3)]
    assert splits(first[:53]) == []
    assert codes(desk.ingest(first.assign(close=first["close"] / 1.37))) == ["rescaled"]


def test_a_whole_history_that_comes_in_pounds_stays_in_pence(desk):
    pence = closes({0: 1}, adjusted=True, stated=False)
    pounds = pence.assign(close=pence["close"] / 100)
    desk.ingest(pence[:50], currency="GBp")
    for _ in range(2):
        ingested = desk.ingest(pounds, currency="GBp")
        assert codes(ingested) == ["unit_change"]
        np.testing.assert_allclose(ingested.series["A"].closes()["close"], pence["close"])
    ingested = desk.ingest(currency="GBP")
    assert codes(ingested) == []
    assert not any(each.ratio for each in ingested.series["A"].problems)

    for _ in range(2):
        assert codes(desk.ingest(pence, currency="GBP")) == ["unit_change"]
    desk.correct("A,,scale,0.01,")
    ingested = desk.ingest(currency="GBP")
    assert codes(ingested) == []
    np.testing.assert_allclose(ingested.series["A"].closes()["close"], pounds["close"])


@pytest.mark.parametrize("correction", ["scale,100", "split,100"])
@pytest.mark.parametrize("end", [70, None])
def test_days_in_pounds_are_scaled_until_the_vendor_mends_them(desk, correction, end):
    pence = closes({0: 1}, adjusted=True, stated=False)
    flipped = pence.copy()
    flipped.loc[50:end, "close"] /= 100
    desk.correct(f"A,{day(50)},{correction},")
    for frame, unused in ((flipped, False), (pence, True)):
        ingested = desk.ingest(frame, currency="GBp")
        assert ("correction_unused" in codes(ingested)) == unused
        np.testing.assert_allclose(ingested.series["A"].closes()["close"], pence["close"])


def two_symbols(**columns):
    return pd.DataFrame(columns).rename_axis("date").reset_index()


@pytest.mark.parametrize("vendor", ["keeps both", "moves all", "keeps the old name"])
def test_a_renamed_share_has_one_history_and_is_one_holding(desk, vendor):
    a = WORTH["A"]
    files = {
        "keeps both": two_symbols(OLD=a[:50], NEW=a[50:], B=WORTH["B"]),
        "moves all": two_symbols(NEW=a, B=WORTH["B"]),
        "keeps the old name": two_symbols(OLD=a, B=WORTH["B"]),
    }
    desk.correct(f"OLD,{day(50)},rename,NEW,")
    ingested = desk.ingest(files[vendor], currency="USD")
    assert codes(ingested) == []
    held = pd.DataFrame({"date": DATES[[20, 70]], "symbol": ["OLD", "NEW"], "quantity": 100})
    book, warnings = opened(ingested, held)
    assert (warnings, list(book.securities.symbol)) == ([], ["NEW"])
    np.testing.assert_allclose(desk_of(book).realized(1)[19:-1], 100 * a.diff()[21:])


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("listed", [False, True])
def test_a_spin_off_loses_nothing(desk, adjusted, listed):
    """A quarter of A becomes half a share of KID."""
    a = WORTH["A"]
    parent = a * np.where(adjusted | (DATES[50] <= DATES), 0.75, 1)
    prices = two_symbols(A=parent, KID=a[50:] / 2)
    rows = [(DATES[20], "A", 100), (DATES[55], "A", 100), (DATES[55], "KID", 50)]
    held = pd.DataFrame(rows if listed else rows[:1], columns=["date", "symbol", "quantity"])
    correction = f"A,{day(50)},spin_off,KID 0.5"
    if listed and not adjusted:
        (warning,) = opened(desk.ingest(prices), held)[1]
        assert f"`{correction}`" in warning.text
    desk.correct(correction + ",")
    book, warnings = opened(desk.ingest(prices), held)
    assert warnings == []
    np.testing.assert_allclose(worth(book, 20), 100 * a[20:])
    np.testing.assert_allclose(desk_of(book).realized(1)[19:-1], 100 * a.diff()[21:])


@pytest.mark.parametrize("pair", ["EURUSD", "USDEUR"])
def test_a_rate_that_others_show_to_be_upside_down_is_a_doubt(pair):
    prices, ecb = world(60)
    rates = pd.DataFrame({pair: ecb["USD"], "EURGBP": ecb["GBP"]})
    rates["GBPUSD"] = ecb["USD"] / ecb["GBP"] * 1.002
    held = pd.DataFrame({"symbol": ["B"], "quantity": 100})
    notices = open_book(held, prices[["A", "B"]], rates, base=None)[1]
    said = [each.text for each in notices if each.code == "rates_disagree"]
    assert ["upside down" in text for text in said] == [True] * (pair == "USDEUR")


def test_a_row_that_was_read_before_a_split_is_carried_through_it_every_evening(tmp_path):
    fund = Evenings(tmp_path)
    fund.hold(100, "Long,A,1000")
    fund.evening(130)
    before = fund.record()
    fund.closes["A"] /= 4
    for days in (131, 132):
        fund.evening(days)
        assert fund.codes() == set()
        assert list(fund.table("positions")["quantity"]) == [4000]
    after = fund.record()
    assert after["holdings"].nunique() == before["holdings"].nunique() == 1
    assert after["rescaled"].isna().all()
    outcomes = 1000 * fund.true["A"][:132].diff().shift(-1)
    np.testing.assert_allclose(after["realized"], outcomes[after.index])
    assert list(fund.table("corporate_actions")["evidence"]) == ["a run before the split"]

    (tmp_path / "sale.csv").write_text("symbol,quantity\nA,-1000\n")
    tried = json.loads(fund.command("whatif", tmp_path / "sale.csv", "--format", "json").out)
    assert tried["risk"][0]["var_after"] == pytest.approx(0.75 * tried["risk"][0]["var_before"])

    (tmp_path / "held" / "100.csv").unlink()
    fund.hold(133, "Long,A,1000")
    fund.evening(133)
    assert "split_undecided" in fund.codes()
