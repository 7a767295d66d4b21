"""A fund's legal VaR test: its figures, its clock, its record and what it refuses."""

import json
import shutil
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import varflow
from tests import examples, projects
from tests.markets import synthetic_prices
from varflow.data.config.forecasting import Forecasting
from varflow.data.config.fund_rules import FundRule
from varflow.data.config.loader import validated
from varflow.data.config.model import Config
from varflow.data.config.portfolios import Portfolio
from varflow.data.market.calendars import sessions
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.funds.coverage import fund_notices
from varflow.riskmodels.funds.leverage import leverage, market_value, without_derivatives
from varflow.riskmodels.funds.verdicts import judged
from varflow.tasks import publish
from varflow.tasks.funds.open import open_fund

DAYS = pd.DatetimeIndex(sessions("XNYS", np.datetime64("2021-03-01"), np.datetime64("2024-06-28")))
CLOSES = pd.Series(
    synthetic_prices(len(DAYS), 3)["close"].to_numpy(), DAYS.rename("date"), name="IDX"
)
INDEX = {"symbol": "EURO", "type": "stock", "quantity": 1234.5}
CONFIG = """
estimators = ["hs"]
horizons = [1]
levels = [0.99]
sources = [{{ path = "IDX.csv", currency = "USD", forecast = false }}]
portfolios = [{{ name = "fund", path = "held.csv", currency = "USD"{nav} }}]
[[fund_rules]]
portfolio = "fund"
{rule}
"""


def fund_of(rows, **keys):
    book = examples.book_of(pd.DataFrame(rows).assign(date=examples.DATES[-2]), time_passes=True)
    rule = FundRule(**{"portfolio": "fund", "rule": "ucits", "reference": "EURO", **keys})
    portfolios = {"fund": Portfolio(name="fund", path=".", calendar="EURO", time_passes=True)}
    return open_fund(rule, Forecasting(), book, examples.series(), portfolios, None)


def last_test(fund):
    return judged(fund, np.array([len(fund.desk) - 1]), [None]).iloc[0]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_fund_that_holds_its_index_has_a_ratio_of_one(estimator):
    row = last_test(fund_of([INDEX], estimator=estimator, window=250))
    if row["status"] == "unchecked":  # a book has no daily range, for one
        assert ESTIMATORS[estimator].unsuitable(fund_of([INDEX]).desk) or "returns" in row["result"]
    else:
        assert (row["ratio"], row["status"]) == (1, "met")
        assert row["tracking_error"] == pytest.approx(0, abs=1e-12)


def in_dollars(times, **keys):
    held = [{"type": "stock", "quantity": 100}, {"type": "future", "quantity": 100 * (times - 1)}]
    rule = {"rule": "ucits", "reference": "IDX", **keys}
    positions = pd.DataFrame(held).assign(symbol="IDX", multiplier=1, date=DAYS[-1])
    keys = {"estimators": ["hs"], "horizons": [1], "currency": "USD"}
    return varflow.portfolio_risk(positions, CLOSES[-300:], fund_rules=[rule], **keys).fund_tests


@pytest.mark.filterwarnings("ignore:.*breached")
@pytest.mark.parametrize(("times", "status"), [(2, "met"), (3, "breached")])
def test_futures_to_a_multiple_of_the_index_give_that_ratio(times, status):
    (row,) = in_dollars(times, horizon=1).itertuples()
    assert (row.ratio, row.status) == (times, status)
    assert row.nav == pytest.approx(100 * CLOSES.iloc[-1])
    assert [row.gross_notional, row.commitment] == pytest.approx([times - 1] * 2)
    deviation = CLOSES.pct_change()[-250:].std() * np.sqrt(252)
    assert row.tracking_error == pytest.approx((times - 1) * deviation)


@pytest.mark.parametrize(
    ("keys", "limit"),
    [({}, 0.2), ({"horizon": 1}, 0.0447), ({"level": 0.95}, 0.1414)],
)
def test_a_ucits_absolute_limit_is_rescaled(keys, limit):
    assert FundRule(portfolio="f", rule="ucits", **keys).terms.limit == pytest.approx(
        limit, abs=5e-5
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"level": 0.95}, r"18f-4\(a\) asks for a level of 0.99, and `level` is 0.95"),
        ({"horizon": 10}, "20 trading days"),
        ({"window": 500}, "three years"),
        ({"limit": 3.0}, "2.5 for a closed-end fund"),
        ({"test": "absolute", "limit": 0.3}, "0.25 for a closed-end fund"),
        ({"rule": "ucits", "level": 0.9}, "§ 11"),
        ({"rule": "ucits", "horizon": 21}, "§ 11"),
        ({"rule": "ucits", "window": 200}, "250 days"),
        ({"rule": "ucits", "limit": 2.5}, "§ 7"),
        ({"rule": "ucits", "test": "absolute", "horizon": 1, "limit": 0.2}, "allows 0.04472"),
        ({"reference": None}, "needs a `reference`"),
        ({"reference": {"A": 1.5, "B": -0.5}}, "no leverage"),
        ({"estimator": "short"}, "may rest on 100 days, and 750 are needed"),
        ({"portfolio": "fond"}, "did you mean 'fund'"),
        ({"rule": "sec"}, "unknown rule"),
    ],
)
def test_what_a_rule_forbids_is_refused(keys, message):
    rule = {"portfolio": "fund", "rule": "sec_18f4", "reference": "A", **keys}
    config = {"portfolios": [{"name": "fund", "path": "."}], "fund_rules": [rule]}
    with pytest.raises(varflow.InputError, match=message):
        validated(Config, config | {"models": {"short": {"base": "factor_fhs", "window": 100}}})


def test_leverage_is_as_worked_by_hand():
    forward = {"symbol": "EUR", "type": "forward", "strike": 1.1, "expiry": "2024-07-01"}
    rows = [
        INDEX | {"quantity": 1000, "desk": "Long"},
        INDEX | {"quantity": -100, "desk": "Short"},
        {"symbol": "EURO", "type": "future", "quantity": 300, "desk": "A", "market_value": 250},
        {"symbol": "EURO", "type": "future", "quantity": -100, "desk": "B"},
        forward | {"quantity": -50_000, "hedge": "yes"},
    ]
    fund = fund_of(rows)
    book, day = fund.desk.book, len(fund.desk) - 1
    euros = pytest.approx(np.array([44_000 + 55_000, 22_000 + 55_000, 44_000 + 11_000]), rel=1e-3)
    assert np.array(leverage(book, day)) == euros
    assert market_value(book, day) == pytest.approx(99_000 + 250, abs=20)
    assert market_value(without_derivatives(book), day) == pytest.approx(99_000)

    rows[-1]["quantity"] = -100_000  # over 110% of the 90,000 euros that it hedges
    counted = leverage(fund_of(rows).desk.book, day).derivatives_exposure
    assert counted == pytest.approx(55_000 + 110_000, rel=1e-3)


def test_an_option_counts_by_its_delta_and_a_swap_in_ten_year_equivalents():
    book = examples.book_of(examples.rows(["option"]))
    today = book.on(book.last_day)
    delta = abs(today.positions.sensitivities(today.market)["delta"].item())
    assert leverage(book, book.last_day) == pytest.approx([12 * 100 * 110, delta, delta])

    swap = examples.rows(["swap"]).assign(notional=1e6, fixed_rate=4.3, symbol="UST")
    for maturity, share in (("2034-06-28", 1), ("2026-06-28", 1.9 / 8.1)):
        book = examples.book_of(swap.assign(maturity=maturity, date=examples.DATES[-1]))
        assert leverage(book, book.last_day) == pytest.approx([1e6, 1e6, share * 1e6], rel=0.05)


def test_risks_that_the_rule_names_and_the_model_misses_are_warned_of():
    option = examples.rows(["option"]).iloc[0].to_dict() | {"volatility": 20}
    said = " ".join(each.text for each in fund_notices(fund_of([INDEX, option])))
    assert "asks for volatility risk, and no volatility source moves EURO put" in said
    assert "6 or more points on each curve, and BUND has 5" in said
    assert [each.code for each in fund_notices(fund_of([INDEX]))] == ["nav_assumed"]


class Evenings(projects.Project):
    """A fund of 100 shares of its index, with futures that `gearing` gives by date."""

    def __init__(self, folder, gearing, rule='rule = "sec_18f4"\nreference = "IDX"', nav=""):
        super().__init__(folder)
        self.config.write_text(CONFIG.format(rule=rule, nav=nav))
        self.closes = CLOSES.copy()
        self.hold(gearing)

    def hold(self, gearing):
        rows = [f"{day},IDX,stock,100\n{day},IDX,future,{n}\n" for day, n in gearing.items()]
        (self.folder / "held.csv").write_text("date,symbol,type,quantity\n" + "".join(rows))

    def evening(self, day, *options):
        """Run one evening, and return the kinds of its fund alerts."""
        self.closes[:day].to_csv(self.folder / "IDX.csv")
        before = self.run_ids() if self.store.exists() else []
        with patch.object(publish, "_add_report"):
            self.run(*options)
        kinds = self.table("alerts")["kind"] if self.run_ids() != before else []
        return [kind for kind in kinds if kind.startswith(("fund.", "limit."))]

    def tests(self):
        return self.table("fund_tests").set_index("date")


@pytest.mark.parametrize("evening", ["2024-05-31", "2024-06-03"])
def test_a_report_falls_due_once_on_the_fifth_business_day(tmp_path, evening):
    """The breach starts on the Thursday before Memorial Day. In one case an evening is missed."""
    fund = Evenings(
        tmp_path, {"2024-05-21": 50, "2024-05-22": 90, "2024-05-23": 200, "2024-06-05": 10}
    )
    assert fund.evening("2024-05-22") == ["fund.near_limit"]
    assert fund.evening("2024-05-30") == ["fund.breached"]
    assert fund.evening(evening) == ["fund.report_due"]
    assert "on 2024-05-31 a written report" in " ".join(fund.table("alerts")["text"])
    assert fund.evening(evening) == []
    assert fund.evening("2024-06-05") == ["fund.cured"]
    assert fund.tests()["days_in_breach"].tolist() == [0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 0]
    if evening == "2024-05-31":
        return
    assert fund.evening("2024-06-17") == ["fund.report_due"]
    assert "due by 2024-06-22" in " ".join(fund.table("alerts")["text"])
    (period,) = json.loads(fund.command("compliance", "--format", "json").out)
    (breach,) = period["breaches"]
    assert breach | {"highest_utilisation": 0} == {
        "start": "2024-05-23",
        "cured": "2024-06-05",
        "days": 8,
        "highest_utilisation": 0,
        "report_due": "2024-05-31",
    }
    assert "Breach from 2024-05-23" in fund.command("compliance", "--to", "2024-05-24").out
    assert "no breach" in fund.command("compliance", "--from", "2024-06-05").out


def test_a_row_stays_unless_it_is_superseded_and_a_stale_nav_meets_nothing(tmp_path):
    fund = Evenings(tmp_path, {"2024-06-26": 50}, nav=', nav = "nav.csv"')
    navs = (100 * CLOSES["2024-06-26":]).rename("nav")
    navs[:1].to_csv(tmp_path / "nav.csv")
    assert fund.evening("2024-06-27") == ["limit.unchecked"]
    assert fund.tests()["status"].tolist() == ["met", "unchecked"]

    (navs * [1, 1, 0.1]).to_csv(tmp_path / "nav.csv")  # the last has lost a digit
    assert fund.evening("2024-06-28") == ["fund.breached"]
    assert fund.tests()["ratio"].tolist() == [1.5, 1.5, 15]
    assert "nav_differs" in set(fund.table("notices")["code"])
    navs.to_csv(tmp_path / "nav.csv")
    fund.evening("2024-06-28")
    assert fund.tests()["ratio"].iloc[-1] == 15
    assert "fund_record_differs" in set(fund.table("notices")["code"])
    fund.evening("2024-06-28", "--supersede", "a mistyped NAV")
    assert fund.tests()["ratio"].tolist() == [1.5, 1.5, 1.5]
    gone = fund.table("superseded_fund_tests")
    assert gone["asked_by"][0] == "varflow" and gone["reason"][1] == "a mistyped NAV"

    (tmp_path / "trade.csv").write_text("symbol,type,quantity\nIDX,future,60\n")
    said = json.loads(fund.command("whatif", tmp_path / "trade.csv", "--format", "json").out)
    (test,) = said["fund_tests"]
    assert (test["ratio_before"], test["ratio_after"], test["status_after"]) == (
        1.5,
        2.1,
        "breached",
    )


def test_a_fifth_overshooting_is_reported_and_a_split_takes_none_away(tmp_path):
    rule = 'rule = "ucits"\nreference = "securities"\nestimator = "hs"'
    fund = Evenings(tmp_path, {"2024-06-13": 10}, rule)
    falls = pd.Series([0.9, 0.89, 0.88, 0.87, 0.86], DAYS[[-9, -7, -5, -3, -1]])
    fund.closes = CLOSES * falls.reindex(DAYS, fill_value=1).cumprod().to_numpy()
    assert fund.evening("2024-06-27") == []
    before = fund.tests()
    fund.closes /= 4
    assert fund.evening("2024-06-28") == ["fund.overshootings"]
    tests = fund.tests()
    pd.testing.assert_frame_equal(tests[:-1], before)
    assert tests.index[tests["overshot"].eq(True)].tolist() == falls.index.tolist()
    assert tests["pnl"].iloc[-1] == pytest.approx(440 * fund.closes.diff().iloc[-1])
    assert tests["cause"].iloc[-1].startswith("IDX lost")
    assert set(tests["ratio"]) == {1.1}


def test_risk_is_grouped_by_label_and_tracking_error_by_security():
    prices = pd.DataFrame({name: synthetic_prices(300, n)["close"] for n, name in enumerate("ABC")})
    prices.index = DAYS[-300:]
    held = pd.DataFrame({"symbol": list("ABC"), "amount": [500, 300, 200], "date": DAYS[-1]})
    rule = {"rule": "ucits", "reference": {"A": 0.5, "B": 0.5}}
    keys = {"estimators": ["hs"], "horizons": [1], "levels": [0.99], "currency": "USD"}
    risk = varflow.portfolio_risk(
        held.assign(sector=list("XXY")), prices, fund_rules=[rule], **keys
    )

    parts = risk.contributions.set_index("position")["es"]
    groups = risk.groups.set_index("name")
    assert groups["exposure"].to_dict() == pytest.approx({"X": 800, "Y": 200})
    assert groups["es"].to_dict() == pytest.approx({"X": parts["A"] + parts["B"], "Y": parts["C"]})
    active = np.array([0, -0.2, 0.2])
    covariances = prices.pct_change()[-250:].cov() @ active * 252
    expected = active * covariances / np.sqrt(active @ covariances)
    found = risk.tracking_contributions.set_index("position")["tracking_error"]
    assert found.to_dict() == pytest.approx(expected.to_dict())
    assert risk.fund_tests["tracking_error"].item() == pytest.approx(expected.sum())


def test_the_guides_case_agrees_with_its_plain_pandas(tmp_path, monkeypatch):
    root = Path(__file__).resolve().parents[2]
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = (root / "docs" / "funds.md").read_text("utf-8")
    plain = {}
    exec(page.split("```python")[1].split("```")[0], plain)
    assert projects.varflow("run", "examples/fund/varflow.toml", "--direct").status == 0
    said = projects.varflow("compliance", "--store", "examples/fund/store", "--format", "json")
    (period,) = json.loads(said.out)
    share, ratio, count = (period[name] for name in period["disclosed"])
    assert (share, ratio, count) == pytest.approx(plain["disclosed"], abs=1e-6)
    stated = f"{share:.2%} of net assets and {ratio:.2%} of the reference's, and there were {count}"
    assert stated in page.replace("\n", " ")
