"""What the rows of `fund_tests` tell: breaches, the events worth an alert, and disclosures."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from varflow.riskmodels.funds.base import BACKTEST_DAYS, Breach, Rule, TestTerms
from varflow.riskmodels.funds.leverage import LIMITED_USER
from varflow.riskmodels.funds.registry import RULES

KEY = ["series", "rule", "test"]

DISCLOSURES = {
    "median_var_share": "Median VaR ÷ net assets",
    "lowest_var_share": "Lowest VaR ÷ net assets",
    "highest_var_share": "Highest VaR ÷ net assets",
    "average_var_share": "Average VaR ÷ net assets",
    "median_ratio": "Median VaR ÷ reference VaR",
    "lowest_utilisation": "Lowest use of the limit",
    "highest_utilisation": "Highest use of the limit",
    "average_utilisation": "Average use of the limit",
    "average_gross_notional": "Average leverage, by notionals",
    "highest_gross_notional": "Highest leverage, by notionals",
    "average_commitment": "Average leverage, by commitment",
    "highest_derivatives_exposure": "Highest derivatives exposure",
}
"""A period's figures, each named by a statistic and a column. All are decimals."""
_STATISTICS = {"median": "median", "lowest": "min", "highest": "max", "average": "mean"}


class Event(NamedTuple):
    """Something that happened on a `date`. Its `identity` tells it from others of its kind."""

    kind: str
    identity: object
    date: pd.Timestamp
    text: str
    is_open: bool = False  # whether it is about a breach that goes on


def breaches(rows: pd.DataFrame) -> list[Breach]:
    """Return the breaches among one test's rows, which are in order of date."""
    met = rows["status"] == "met"
    found = []
    for _, run in rows[~met].groupby(met.cumsum()):
        if len(own := run[(run["status"] == "breached").cummax()]):
            later = rows.loc[rows["date"] > own["date"].iloc[-1], "date"]
            found.append(Breach(own, later.iloc[0] if len(later) else None))
    return found


def events(rule: Rule, terms: TestTerms, rows: pd.DataFrame) -> Iterator[Event]:
    """Yield all that is worth an alert in one test's rows, however long ago it was."""
    if rows.empty:
        return
    last = rows.iloc[-1]
    for breach in breaches(rows):
        start = breach.start
        is_open = breach.cured is None
        text = f"breached on {start:%Y-%m-%d}: {breach.rows['result'].iloc[0]}"
        yield Event("fund.breached", start, start, text, is_open)
        for number, duty in enumerate(rule.duties(breach)):
            if duty.on <= last["date"]:
                text = f"in breach from {start:%Y-%m-%d}; {duty.text}"
                yield Event("fund.report_due", (start, number), duty.on, text, is_open)
        if breach.cured is not None:
            days = f"{breach.days} business day{'s' if breach.days > 1 else ''}"
            text = f"back within the limit on {breach.cured:%Y-%m-%d}, after {days}"
            text = ". ".join(filter(None, [text, rule.on_return(breach)]))
            yield Event("fund.cured", start, breach.cured, text)
    checked = rows[rows["status"] != "unchecked"]
    is_near = checked["utilisation"] >= terms.warn_at
    is_first = is_near & ~is_near.shift(fill_value=False) & (checked["status"] == "met")
    for row in checked[is_first].itertuples():
        text = f"{row.utilisation:.0%} of the limit was used on {row.date:%Y-%m-%d}: {row.result}"
        yield Event("fund.near_limit", row.date, row.date, text, is_near.loc[row.Index :].all())
    if (most := terms.max_overshootings) is not None:
        too_many = rows["overshot"].fillna(False) & (rows["overshootings"] > most)
        for row in rows[too_many][-1:].itertuples():
            text = (
                f"the loss of {row.date:%Y-%m-%d} makes {row.overshootings} overshootings in "
                f"{BACKTEST_DAYS} days, and more than {most} must be reported"
            )
            yield Event(
                "fund.overshootings", row.date, row.date, text, last["overshootings"] > most
            )
    if last["status"] == "unchecked":
        text = f"unchecked on {last['date']:%Y-%m-%d}: {last['result']}"
        yield Event("limit.unchecked", last["date"], last["date"], text)


def last_year(end: pd.Timestamp) -> pd.Timestamp:
    """Return the first day of the twelve months that end on a day."""
    return end - pd.DateOffset(years=1) + pd.Timedelta(days=1)


def disclosure(rows: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> dict[str, Any]:
    """Return one test's figures and breaches in a period. Unchecked days are counted, no more."""
    own = rows[rows["date"].between(first, last)]
    checked = own[own["status"] != "unchecked"]
    figures = {}
    for name in DISCLOSURES:
        statistic, _, column = name.partition("_")
        figures[name] = float(checked[column].agg(_STATISTICS[statistic]))
    rule = RULES[rows["rule"].iloc[0]]
    return {
        **rows[KEY].iloc[0],
        "from": own["date"].min(),
        "to": own["date"].max(),
        "days": len(own),
        "unchecked_days": len(own) - len(checked),
        "breached_days": int((own["status"] == "breached").sum()),
        "overshootings": int(own["overshot"].sum()),
        "backtested_days": int(own["overshot"].count()),
        "days_over_limited_user": int((checked["derivatives_exposure"] > LIMITED_USER).sum()),
        **figures,
        "disclosed": list(rule.disclosed),
        "breaches": [
            {
                "start": each.start,
                "cured": each.cured,
                "days": each.days,
                "highest_utilisation": float(each.rows["utilisation"].max()),
                "report_due": next((duty.on for duty in rule.duties(each)), None),
            }
            for each in breaches(rows)
            if each.start <= last and each.rows["date"].iloc[-1] >= first
        ],
    }
