"""The report, read as a risk manager would: in a browser."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.reports.reading import card, cells, go, opened, report_path

pytestmark = pytest.mark.server

PAGES = ["Limits", "Positions", "Stress", "Capital", "Exceptions", "Backtest", "Credit", "Notices"]
DAY = 86_400_000


@pytest.fixture(scope="module")
def browser(fund):
    with opened(report_path(fund)) as page:
        yield page


@pytest.fixture
def page(browser, fund):
    browser.set_viewport_size({"width": 1280, "height": 720})
    browser.evaluate("history.replaceState(null, '', location.pathname)")
    browser.reload()
    browser.wait_for_selector("body[data-showing=today]")
    return browser


def number(text):
    return float(text.replace(",", "").rstrip("%"))


def headline(fund, series):
    return fund.table("headlines").set_index("series").loc[series]


def graph(page, expression, which=0):
    script = f"figures => {{ const g = figures[{which}].graph; return {expression}; }}"
    return page.locator(".current figure").evaluate_all(script)


def test_the_first_screen_answers_for_the_book(page, fund):
    row = headline(fund, "fund")
    risk, moved, limits, exceptions, _, _ = page.locator(".answer").all_inner_texts()
    assert f"VaR {row['var']:,.0f}" in risk
    assert f"{abs(row['var'] / row['previous_var'] - 1):.1%}" in moved
    assert "1 breached" in limits
    assert f"Yes, {fund.table('headlines')['new_exceptions'].sum()}" in exceptions

    desks = {each["Series"]: each for each in cells(page.locator("#desks"))}
    # A price that halves in a day may be a split, so no limit that rests on it is met.
    assert (desks["fund"]["ES"], desks["fund"]["Status"]) == (f"{row['es']:,.0f}", "unchecked")
    assert desks["Equities"]["Status"] == "breached"
    before, *steps, after = (number(each["2"]) for each in cells(card(page, "Why VaR moved")))
    assert (before + sum(steps), after) == pytest.approx((row["var"], row["var"]), abs=2)
    parts = fund.table("contributions").query("series == 'fund' and level == 0.99")
    largest = parts.nlargest(5, "var")["position"].tolist()
    assert [each["Position"] for each in cells(card(page, "Largest contributors"))] == largest
    worst = fund.table("scenarios").query("series == 'fund'")["pnl"].min()
    assert cells(card(page, "Worst stress"))[0]["P&L"] == f"{worst:,.0f}"
    assert page.locator("#attention li").first.inner_text().startswith("Limit breached")
    panels = page.locator(".panels").bounding_box()
    assert panels["y"] + panels["height"] <= 720


def test_the_tree_opens_to_positions_and_the_panels_follow_it(page, fund):
    tree = page.locator("#desks")
    tree.get_by_label("Open US").click()
    rows = cells(tree)
    desk = next(place for place, row in enumerate(rows) if row["Series"] == "US")
    assert {row["Series"] for row in rows[desk + 1 : desk + 3]} == {"A", "D"}
    total = sum(number(row["VaR"]) for row in rows[desk + 1 : desk + 3])
    assert total == pytest.approx(headline(fund, "fund/Equities/US")["var"], abs=1)

    tree.get_by_role("button", name="Europe", exact=True).click()
    assert len(cells(card(page, "Largest contributors: fund/Equities/Europe"))) == 2
    tree.get_by_placeholder("Filter").fill("gbp")
    names = [row["Series"] for row in cells(tree)]
    assert names == ["fund", fund.odd_desk.removeprefix("fund/"), "GBP cash"]


def test_tables_sort_by_value_and_filter(page, fund):
    go(page, "Stress")
    table = card(page, "Stress tests")
    pnl = fund.table("scenarios").query("series == 'fund'")["pnl"].dropna().round()
    for expected in (sorted(pnl, reverse=True), sorted(pnl)):
        table.get_by_role("button", name=re.compile("^P&L")).click()
        assert [number(row["P&L"]) for row in cells(table)[: len(pnl)]] == expected
    table.get_by_placeholder("Filter").fill("CRASH <i>")
    assert [row["Scenario"] for row in cells(table)] == ["@crash <i>"]
    table.get_by_label("Open @crash").click()
    assert {"Factor": "B", "Move": "-30.0%", "Origin": "shock"} in cells(card(page, "Factors of"))


def test_an_exception_opens_to_its_positions_and_factors(page, fund):
    go(page, "Backtest", "fund")
    day = fund.table("traffic_lights").query("series == 'fund'").iloc[-2]
    newest, *older = cells(card(page, "Exceptions, newest"))
    assert (newest["Date"], newest["New"]) == (f"{day['target_date']:%F}", "new")
    assert (newest["Loss"], newest["VaR"]) == (f"{-day['realized']:,.0f}", f"{day['var']:,.0f}")
    for title in ("Positions that made it", "Factors that made it"):
        rows = cells(card(page, title))
        assert rows[0]["Name"] == "A"
        assert sum(number(row["P&L"]) for row in rows) == pytest.approx(day["realized"], abs=3)
    assert "1,000,000" in [row["Actual loss"] for row in older]


def test_a_chart_shows_the_last_year_zooms_and_reads_out_shares_of_value(page, fund):
    go(page, "Backtest", fund.odd)
    days = fund.table("traffic_lights").query("series == @fund.odd").dropna(subset="realized")
    start, end = graph(page, "g.dateWindow_")
    assert (pd.Timestamp(end, unit="ms"), end - start) == (days["target_date"].max(), 365 * DAY)
    drawn = np.array(graph(page, "g.rawData_"), dtype=float)
    np.testing.assert_allclose(drawn[:, 1], np.expm1(days["realized"]), atol=5.001e-5)
    np.testing.assert_allclose(drawn[:, 2], np.expm1(-days["var"]), atol=5.001e-5)
    assert list(~np.isnan(drawn[:, -1])) == list(days["exception"])

    box = page.locator(".current .plot").first.bounding_box()
    left, middle = box["x"], box["y"] + 100
    page.mouse.move(left + graph(page, f"g.toDomXCoord({end})"), middle)
    readout = page.locator(".current .readout").first.inner_text()
    assert f"{days['target_date'].max():%F}" in readout
    assert "P&L -15.00%" in readout
    assert f"{-np.expm1(-days['var'].iloc[-1]):.2%}" in readout

    page.mouse.move(left + 400, middle)
    page.mouse.down()
    page.mouse.move(left + 600, middle, steps=3)
    page.mouse.up()
    zoomed = graph(page, "g.dateWindow_")
    assert start < zoomed[0] < zoomed[1] < zoomed[0] + 90 * DAY < end
    assert graph(page, "g.dateWindow_", which=1) == zoomed
    page.get_by_role("button", name="All", exact=True).click()
    assert graph(page, "g.dateWindow_")[0] == drawn[0, 0]


def test_level_horizon_and_estimator_can_be_chosen_and_overlaid(page, fund):
    go(page, "Backtest", "fund/Equities")
    page.get_by_label("Level").select_option("97.5%")
    page.get_by_label("Horizon").select_option("10 days, moving_window")
    page.get_by_label("Estimator", exact=True).select_option("hs")
    page.locator(".overlays").get_by_role("button", name="hw").click()
    rows = fund.table("forecasts").query(
        "series == 'fund/Equities' and level == 0.975 and horizon == 10"
    )
    hs, hw = (rows[rows["estimator"] == name].dropna(subset="realized") for name in ("hs", "hw"))
    drawn = np.array(graph(page, "g.rawData_"), dtype=float)
    assert list(pd.to_datetime(drawn[:, 0], unit="ms")) == list(hs["target_date"])
    np.testing.assert_allclose(drawn[:, 1], hs["realized"], atol=0.5)
    np.testing.assert_allclose(-drawn[:, 2:4].T, [hs["var"], hw["var"]], rtol=1e-3)
    assert list(~np.isnan(drawn[:, 4])) == list(hs["exception"])
    records = cells(card(page, "Estimators at 97.5% over 10 days, moving_window"))
    assert {row["Estimator"]: row["Days tested"] for row in records}["hs"] == str(len(hs))


@pytest.mark.parametrize("width", [1280, 390])
def test_every_page_fits_the_width_and_keeps_users_text_as_text(page, fund, width):
    page.set_viewport_size({"width": width, "height": 800})
    seen = ""
    for name in ["Today", *PAGES]:
        go(page, name, fund.odd_desk if name in ("Positions", "Stress") else None)
        seen += page.locator(".current").inner_text()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert (fund.odd in seen, fund.odd_desk in seen, "@crash <i>" in seen) == (True, True, True)
    assert page.locator("img").count() == 0
    assert not {"nan", "null", "undefined", "false", "none%"} & set(seen.lower().split())


def test_printing_draws_every_page_and_then_puts_things_back(page, fund):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    titles = " | ".join(page.locator("h3:visible").all_inner_texts())
    for topic in ("Needs attention", "Contributions", "Stress tests", "Capital", "P&L attribution"):
        assert topic in titles
    for topic in ("Outcomes against", "against √t", "Stressed risk", "Loss distribution"):
        assert topic in titles
    assert page.evaluate("document.body.scrollWidth") <= 700
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator(".page:visible").count() == 1
    pdf = page.pdf()
    assert len(re.findall(rb"/Type /Page\b", pdf)) >= 4
    assert pdf.count(b"/SMask ") >= 2  # the pictures of the charts, which are transparent

    page.evaluate("window.print = () => dispatchEvent(new Event('beforeprint')); 0")
    page.get_by_role("button", name="Print all").click()
    page.wait_for_selector("body.printing")
    charted = page.locator("h3:visible", has_text="Outcomes against").count()
    assert charted == len(fund.table("headlines"))
    for topic in ("Copula fit", "own horizon"):
        assert page.locator("h3:visible", has_text=topic).count() == 1
