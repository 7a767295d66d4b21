"""Each fund's legal test: where it stands, its last twelve months, and what went wrong in them."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from varflow.reports.digest import Digest
from varflow.reports.views import view as v
from varflow.reports.views.view import Column, View
from varflow.riskmodels.funds.leverage import LIMITED_USER
from varflow.riskmodels.funds.record import DISCLOSURES, KEY, disclosure, last_year
from varflow.riskmodels.funds.registry import RULES

_FUND = Column("series", "Fund", v.SERIES)
_TEST = Column("name", "Test")
_COUNTS = {
    "days": "Days tested",
    "breached_days": "Days in breach",
    "unchecked_days": "Days unchecked, and in no figure",
    "overshootings": "Overshootings of the one-day VaR",
    "backtested_days": "Days backtested",
    "days_over_limited_user": f"Days with derivatives exposure over {LIMITED_USER:.0%}",
}
_OF_THE_US_RULE = ("days_over_limited_user", "highest_derivatives_exposure")


def recorded(digest: Digest) -> pd.DataFrame:
    """Return the rows of `fund_tests` up to the version's day, each with its test's name."""
    rows = digest.table("fund_tests")
    rows = rows[rows["series"].isin(digest.manifest.series)]
    rows = rows[rows["date"] <= pd.Timestamp(digest.manifest.as_of)].sort_values([*KEY, "date"])
    titles = rows["rule"].map({name: rule.title for name, rule in RULES.items()})
    return rows.assign(name=titles.astype(str) + ", " + rows["test"])


def tonight(digest: Digest) -> pd.DataFrame:
    """Return the tests of each fund's last day."""
    rows = recorded(digest)
    ends = {name: pd.Timestamp(each.last_date) for name, each in digest.manifest.series.items()}
    return rows[[ends[row.series] == row.date for row in rows.itertuples()]] if len(rows) else rows


def written_figures(period: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    """Yield each of a period's figures in words, and "yes" if the fund must publish it."""
    for name, title in (_COUNTS | DISCLOSURES).items():
        applies = name not in _OF_THE_US_RULE or period["rule"] == "sec_18f4"
        if applies and pd.notna(period[name]):
            style = v.COUNT if name in _COUNTS else v.RATE
            yield title, style.written(period[name]), "yes" if name in period["disclosed"] else ""


def standing(digest: Digest) -> View:
    columns = [
        _FUND,
        _TEST,
        Column("status", "Status", v.STATUS),
        Column("used", "Limit used", v.SHARE),
        Column("limit", "Limit", v.SHARE),
        Column("ratio", "VaR ÷ reference VaR", v.SHARE),
        Column("var_share", "VaR ÷ net assets", v.RATE),
        Column("nav", "Net assets", v.MONEY),
        Column("days_in_breach", "Days in breach", v.COUNT),
        Column("overshootings", "Overshootings in 250 days", v.COUNT),
        Column("tracking_error", "Tracking error", v.SHARE),
    ]
    rows = tonight(digest)
    models = {
        f"{row.horizon}-day {row.level:.0%} VaR by {row.estimator}" for row in rows.itertuples()
    }
    note = (
        f"The test is of the {' and the '.join(sorted(models))}. An overshooting is a day that "
        "lost more than its one-day 99% VaR. A sound model has about 2.5 in 250 days, and more "
        "than 4 suggest that it understates the risk."
    )
    return View("Fund", "The VaR test today", columns, rows.assign(used=rows["utilisation"]), note)


def days(digest: Digest) -> View:
    rows = recorded(digest)
    columns = [
        _FUND,
        _TEST,
        Column("date", "Date", v.DATE),
        Column("status", "Status", v.STATUS),
        Column("utilisation", "Limit used", v.SHARE),
        Column("ratio", "VaR ÷ reference VaR", v.SHARE),
        Column("var_share", "VaR ÷ net assets", v.RATE),
        Column("nav", "Net assets", v.MONEY),
        Column("gross_notional", "Gross notional", v.SHARE),
        Column("commitment", "Commitment", v.SHARE),
        Column("derivatives_exposure", "Derivatives exposure", v.SHARE),
    ]
    rows = rows[rows["date"] >= last_year(pd.Timestamp(digest.manifest.as_of))]
    return View("Fund days", "Each day's test and leverage", columns, rows[::-1])


def disclosures(digest: Digest) -> View:
    rows = [
        (period["series"], name, period["from"], period["to"], *figure)
        for name, period in _periods(digest)
        for figure in written_figures(period)
    ]
    columns = [
        _FUND,
        _TEST,
        Column("from", "From", v.DATE),
        Column("to", "To", v.DATE),
        Column("figure", "Figure"),
        Column("value", "Value"),
        Column("disclosed", "To be disclosed"),
    ]
    frame = pd.DataFrame(rows, columns=[each.key for each in columns])
    note = "The command varflow compliance gives these for any period."
    return View("Fund disclosure", "The last twelve months", columns, frame, note)


def breaches(digest: Digest) -> View:
    rows = [
        {"series": period["series"], "name": name, **breach}
        for name, period in _periods(digest)
        for breach in period["breaches"][::-1]
    ]
    columns = [
        _FUND,
        _TEST,
        Column("start", "From", v.DATE),
        Column("cured", "Cured on", v.DATE),
        Column("days", "Business days", v.COUNT),
        Column("highest_utilisation", "Most of the limit used", v.SHARE),
        Column("report_due", "Report due", v.DATE),
    ]
    frame = pd.DataFrame(rows, columns=[each.key for each in columns])
    frame = frame.astype(dict.fromkeys(["start", "cured", "report_due"], "datetime64[ms]"))
    return View("Fund breaches", "Breaches", columns, frame)


def overshootings(digest: Digest) -> View:
    rows = recorded(digest)
    rows = rows.assign(var=rows.groupby(KEY)["one_day_var"].shift(), loss=-rows["pnl"])
    is_recent = rows["date"] >= last_year(pd.Timestamp(digest.manifest.as_of))
    columns = [
        _FUND,
        _TEST,
        Column("date", "Date", v.DATE),
        Column("loss", "Loss", v.MONEY),
        Column("var", "One-day VaR", v.MONEY),
        Column("cause", "Largest losses"),
    ]
    rows = rows[rows["overshot"].fillna(False) & is_recent]
    return View("Fund overshootings", "Overshootings", columns, rows[::-1])


def tracking(digest: Digest) -> View:
    rows = digest.table("tracking_contributions").merge(tonight(digest)[[*KEY, "name"]])
    columns = [
        _FUND,
        _TEST,
        Column("position", "Security"),
        Column("tracking_error", "Part of tracking error", v.RATE),
        Column("share", "Share", v.SHARE),
    ]
    rows = rows.sort_values("share", key=abs, ascending=False)
    return View("Tracking error", "Where the fund differs from its reference", columns, rows)


def _periods(digest: Digest) -> Iterator[tuple[str, dict[str, Any]]]:
    end = pd.Timestamp(digest.manifest.as_of)
    for _, rows in recorded(digest).groupby(KEY):
        if (period := disclosure(rows, last_year(end), end))["days"]:
            yield rows["name"].iloc[0], period
