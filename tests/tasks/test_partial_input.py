"""No limit is met on partial input, and what is real is easy to confirm."""

import re

import pandas as pd
import pytest

from tests.evenings import Evenings
from tests.projects import varflow
from tests.tasks.test_monitor import alerts, limit
from varflow.data.store.store import Store
from varflow.reports.digest import Digest
from varflow.reports.html.overview import answers

BOOK = ("Small,B,100", "Large,B,500", "Large,A,25000")
LIMITS = limit("fund", 1e6) + limit("fund/Small", 1e6)


@pytest.fixture
def fund(tmp_path):
    """Twelve daily files, up to day 129."""
    fund = Evenings(tmp_path, LIMITS)
    for day in range(118, 130):
        fund.hold(day, *BOOK)
    return fund


def statuses(fund):
    return list(fund.table("limits")["status"])


def assert_partial(fund, code):
    assert statuses(fund)[0] == "unchecked"
    assert fund.record()["partial"].iloc[-1] == code
    assert {"series.partial", "limit.unchecked"} <= dict(alerts(fund)).keys()
    suspect = answers(Digest(Store(fund.store).run()))[-1]
    assert (suspect.question, suspect.verdict[:3]) == ("Is any data suspect?", "Yes")


def assert_whole(fund):
    assert statuses(fund) == ["met", "met"]
    assert pd.isna(fund.record()["partial"].iloc[-1])
    assert "series.partial" not in dict(alerts(fund))


def accept_as_told(fund):
    (row,) = re.findall("add `(.*?)`", fund.table("limits")["reason"].iloc[0])
    fund.correct(row)
    fund.run()


@pytest.mark.parametrize(
    ("rows", "end", "code"),
    [
        (BOOK[:1], "\n", "desk_missing"),
        (BOOK[:2], "\n", "positions_cut"),
        ((*BOOK[:2], "Large,A,25"), "", "positions_cut"),
        ((), "", "positions_late"),
    ],
)
def test_a_partial_file_meets_no_limit_until_the_whole_one_comes(fund, rows, end, code):
    if rows:
        fund.hold(130, *rows, end=end)
    fund.evening(130)
    assert_partial(fund, code)
    assert statuses(fund)[1] == ("met" if rows else "unchecked")
    partial = fund.record()["var"].iloc[-1]

    fund.hold(130, *BOOK, end="")
    fund.run()
    assert_whole(fund)
    assert fund.record()["var"].iloc[-1] == fund.table("limits")["var"].iloc[0]
    gone = fund.table("superseded").iloc[0]
    assert (gone["series"], gone["var"], gone["asked_by"]) == ("fund", partial, "varflow")


def test_a_file_that_comes_a_day_late_supersedes_its_day_and_a_lost_one_does_not(fund):
    fund.evening(130)
    fund.evening(131)
    fund.hold(131, "Small,B,100", "Large,B,500", "Large,A,20000")
    fund.hold(132, *BOOK)
    fund.evening(132)
    rows = fund.record()[-3:]
    assert list(rows["partial"].notna()) == [True, False, False]
    assert list(rows["on_the_day"]) == [True, False, True]
    change = fund.true.diff().iloc[131]
    assert rows["realized"].iloc[1] == pytest.approx(20000 * change["A"] + 600 * change["B"])


@pytest.mark.parametrize("file", [None, "now"])
def test_a_lost_desk_is_in_doubt_until_its_sale_is_confirmed(tmp_path, file):
    fund = Evenings(tmp_path, LIMITS)
    for day, rows in ((129, BOOK), (130, BOOK[:1]), (131, BOOK[:1])):
        fund.hold(day, *rows, file=file)
        fund.evening(day)
    assert statuses(fund) == ["unchecked", "met"]
    accept_as_told(fund)
    assert_whole(fund)
    fund.hold(132, *BOOK[:1], file=file)
    fund.evening(132)
    assert_whole(fund)
    assert not fund.codes() & {"correction_unused", "desk_missing"}


def test_a_row_of_nothing_confirms_a_sale(fund):
    fund.hold(130, BOOK[0], "Large,A,0")
    fund.evening(130)
    assert_whole(fund)


def test_an_overwritten_file_is_compared_with_the_last_runs(tmp_path):
    fund = Evenings(tmp_path, LIMITS)
    for day in range(125, 130):
        fund.hold(day, *BOOK, file="now")
        fund.evening(day)
    fund.evening(130)
    assert_partial(fund, "positions_late")
    fund.hold(131, *BOOK[:2], "Large,A,25", file="now", end="")
    fund.evening(131)
    assert_partial(fund, "positions_cut")
    fund.run("--full")
    assert statuses(fund)[0] == "unchecked"


@pytest.mark.parametrize(("factor", "lasts"), [(0.099, True), (0.01, True), (0.58, False)])
def test_a_suspect_price_meets_no_limit_until_it_is_accepted(fund, factor, lasts):
    fund.config.write_text(fund.config.read_text().replace("1000000.0", "1e9"))
    fund.closes.iloc[129:, 0] *= factor
    fund.hold(130, *BOOK)
    fund.evening(130)
    assert_partial(fund, "suspect_price")
    assert statuses(fund)[1] == "met"
    fund.hold(131, *BOOK)
    fund.evening(131)
    assert (statuses(fund)[0] == "unchecked") == lasts
    if lasts:
        accept_as_told(fund)
        assert_whole(fund)


def test_a_jump_in_a_tiny_position_leaves_the_book_whole(fund):
    fund.closes.iloc[129:, 1] *= 2.4
    fund.hold(130, "Small,B,100", "Large,B,0", "Large,A,25000")
    fund.evening(130)
    assert statuses(fund) == ["met", "unchecked"]


def test_a_partial_figure_over_its_limit_is_a_breach(fund):
    fund.config.write_text(fund.config.read_text().replace("1000000.0", "1"))
    fund.hold(130, *BOOK[:1])
    fund.evening(130)
    assert statuses(fund) == ["breached", "breached"]
    assert {("limit.breached", "fund"), ("series.partial", "fund/Large")} <= alerts(fund)
    assert "not whole" in fund.table("limits")["reason"].iloc[0]
    assert "would be unchecked" in varflow("check", fund.config).out
