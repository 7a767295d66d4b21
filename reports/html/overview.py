"""The questions at the top of the report, each with its answer."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from varflow.reports.digest import Digest
from varflow.reports.figures import amount, period
from varflow.reports.views.funds import tonight
from varflow.reports.views.today import units
from varflow.riskmodels.core.text import counted

Tone = Literal["plain", "good", "caution", "bad"]

# Any other warning counts against the data, so that a new kind of fault is never called sound.
_NOT_ABOUT_DATA = [
    *("limit_breached", "limit_unchecked", "light_differs", "nothing_superseded"),
    *("attribution_failed", "desk_test_failed", "reduced_set_small", "risk_not_measured"),
    *("fund_breached", "fund_risk_missed", "fund_reference", "fund_record_differs"),
    *("basel_correlation", "credit_method", "liquidity_horizon_raised"),
]


@dataclass(frozen=True)
class Answer:
    """`page` is the one that tells more."""

    question: str
    verdict: str
    detail: str
    page: str
    tone: Tone = "plain"


def answers(digest: Digest) -> list[Answer]:
    if digest.headlines.empty:
        return [_limits(digest), _data(digest)]
    lead = _lead(digest)
    return [
        _tomorrow(digest, lead),
        _moves(digest, lead),
        _limits(digest),
        _exceptions(digest),
        _trust(digest),
        _data(digest),
    ]


def _lead(digest: Digest) -> str:
    """The series that speaks for the run: its first book, or else the riskiest instrument."""
    return digest.books[0] if digest.books else digest.headlines["var"].fillna(-1).idxmax()


def _tomorrow(digest: Digest, name: str) -> Answer:
    row, series = digest.headlines.loc[name], digest.manifest.series[name]
    currency = f", in {units(digest)[name]}" if name in digest.desks.index else ""
    risk = period(row["horizon"], row["level"], row["holding_method"])
    among = "" if digest.books or len(digest.headlines) == 1 else ", the riskiest"
    stale = ", on partial input" if pd.notna(row["partial"]) else ""
    stale = ", on stale prices" if row["stale"] else stale
    return Answer(
        "What is tomorrow's risk?",
        f"VaR {amount(row['var'], series)}",
        f"{name}{among}, {risk}{currency}{stale}. ES {amount(row['es'], series)}",
        "backtest",
        "caution" if stale else "plain",
    )


def _moves(digest: Digest, lead: str) -> Answer:
    """The first book's VaR, or else the one that moved most."""
    question, changes = "What moved?", digest.headlines["change"].dropna()
    if changes.empty:
        return Answer(question, "No earlier forecast", "", "backtest")
    name = lead if digest.books and lead in changes else changes.abs().idxmax()
    row, change = digest.headlines.loc[name], changes[name]
    verdict = f"VaR {'rose' if change > 0 else 'fell'} {abs(change):.1%}"
    before = amount(row["previous_var"], digest.manifest.series[name])
    since = row["previous_date"]
    detail = f"{name}, from {before} on {since.day} {since:%b}"
    page = "positions" if name in digest.portfolios else "backtest"
    return Answer(question, verdict if abs(change) >= 5e-4 else "VaR is unchanged", detail, page)


def _limits(digest: Digest) -> Answer:
    question, counts = "Are the limits met?", Counter(digest.limits["status"])
    tests = Counter(tonight(digest)["status"])
    counts += tests
    page = "fund" if digest.limits.empty or tests.keys() - {"met"} else "limits"
    if not counts:
        return Answer(question, "None is set", "", "today")
    parts = [f"{counts[each]} {each}" for each in ("breached", "unchecked", "met") if counts[each]]
    if counts["breached"] or counts["unchecked"]:
        tone: Tone = "bad" if counts["breached"] else "caution"
        return Answer(question, parts[0], ", ".join(parts[1:]), page, tone)
    return Answer(question, "Yes", parts[0], page, "good")


def _exceptions(digest: Digest) -> Answer:
    new, zones = digest.exceptions, Counter(digest.headlines["traffic_light"])
    lights = ", ".join(f"{zones[zone]} {zone}" for zone in ("red", "amber", "green") if zones[zone])
    verdict = f"Yes, {len(new)}" if len(new) else "No"
    if restated := new["restated"].sum():
        verdict += f" ({restated} restated)"
    tone: Tone = "bad" if len(new) else "caution" if zones["red"] else "good"
    detail = f"Traffic lights: {lights}" if lights else ""
    return Answer("Any new exception?", verdict, detail, "exceptions", tone)


def _trust(digest: Digest) -> Answer:
    question, trusted = "Which model should I trust?", digest.headlines["trusted_estimator"]
    tested = digest.headlines["traffic_light"].notna()
    if trusted.isna().all() and not tested.any():
        return Answer(question, "Too soon to say", "There are too few days to test", "backtest")
    if trusted.isna().all():
        return Answer(question, "None", "No estimator passes the backtests", "backtest", "caution")
    name, count = Counter(trusted.dropna()).most_common(1)[0]
    detail = f"It is the choice on {count} of {len(trusted)} series"
    if lacking := (trusted.isna() & tested).sum():
        detail += f"; on {lacking}, none passes"
    return Answer(question, name, detail, "backtest", "caution" if lacking else "plain")


def _data(digest: Digest) -> Answer:
    question, notices = "Is any data suspect?", digest.notices
    suspect = notices[(notices["severity"] != "note") & ~notices["code"].isin(_NOT_ABOUT_DATA)]
    if suspect.empty:
        minor = len(digest.table("quality"))
        detail = counted(minor, "minor finding") if minor else ""
        return Answer(question, "No", detail, "notices", "good")
    failed, stale = len(digest.manifest.failures), digest.headlines["stale"].sum()
    codes = suspect["code"].str.replace("_", " ").unique()
    detail = ", ".join(codes[:3]) + (", …" if len(codes) > 3 else "")
    if failed or stale:
        verdict = f"{failed} failed" if failed else f"{stale} stale"
        return Answer(question, verdict, detail, "notices", "bad")
    if partial := digest.headlines["partial"].count():
        return Answer(question, f"Yes, {partial} not whole", detail, "notices", "bad")
    verdict = counted(suspect["text"].nunique(), "warning")
    return Answer(question, verdict, detail, "notices", "caution")
