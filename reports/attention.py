"""What needs someone's attention, most urgent first, in the words that every rendering uses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from varflow.reports.digest import Digest
from varflow.reports.figures import amount, percent
from varflow.reports.views.view import Column, View
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.text import counted

# The `limits` table says the same, with its status.
_LIMIT_CODES = ("limit_breached", "limit_unchecked")
_STALE_CODES = ("stale", "unpriced")


@dataclass(frozen=True)
class Item:
    """One thing to look at. It is `urgent` if a limit, a loss or a missing figure is at stake."""

    label: str
    urgent: bool
    subject: str | None
    text: str


def attention(digest: Digest, notices: Sequence[Notice] | None = None) -> list[Item]:
    """`notices` stand in for the version's own, as a repeated evening's do."""
    rows: list[Any] = list(digest.notices.itertuples() if notices is None else notices)
    warned = [row for row in rows if row.severity == "warning" and row.code not in _LIMIT_CODES]
    partial = set(" ".join(digest.headlines["partial"].dropna()).split())
    items = [
        *(_of_notice("Failed", True, row) for row in rows if row.severity == "error"),
        *_limits(digest, "breached", "Limit breached"),
        *_exceptions(digest),
        *_limits(digest, "unchecked", "Limit unchecked"),
        *(_of_notice("Stale", True, row) for row in warned if row.code in _STALE_CODES),
        *(_of_notice("Not whole", True, row) for row in warned if row.code in partial),
        *_lights(digest, "red"),
        *(_of_notice("Warning", False, row) for row in warned if row.code not in _STALE_CODES),
        *_lights(digest, "amber"),
    ]
    distinct: dict[str, Item] = {}
    for item in items:
        distinct.setdefault(item.text, item)
    return list(distinct.values())


def attention_view(digest: Digest) -> View:
    columns = [Column("label", "Kind"), Column("series", "Subject"), Column("text", "Text")]
    items = [(item.label, item.subject, item.text) for item in attention(digest)]
    rows = pd.DataFrame(items, columns=[each.key for each in columns])
    return View("Attention", "What needs attention", columns, rows)


def _of_notice(label: str, urgent: bool, row: Any) -> Item:
    return Item(label, urgent, None if pd.isna(row.subject) else row.subject, row.text)


def _limits(digest: Digest, status: str, label: str) -> Iterator[Item]:
    for row in digest.limits[digest.limits["status"] == status].itertuples():
        yield Item(label, True, row.series, f"{row.series}: {row.reason}")


def _exceptions(digest: Digest) -> Iterator[Item]:
    places = {name: place for place, name in enumerate(digest.by_importance)}
    rows = sorted(digest.exceptions.itertuples(), key=lambda row: places[row.series])
    for row in rows:
        series = digest.manifest.series[row.series]
        text = (
            f"{row.series}: a {'restated ' if row.restated else ''}loss of "
            f"{amount(-row.realized, series)} on {row.target_date:%Y-%m-%d} exceeded the "
            f"{percent(row.level)} VaR of {amount(row.var, series)} ({row.estimator})"
        )
        yield Item("Exception", True, row.series, text)


def _lights(digest: Digest, zone: str) -> Iterator[Item]:
    for row in digest.headlines[digest.headlines["traffic_light"] == zone].itertuples():
        text = f"{row.series}: the traffic light is {zone}"
        if pd.notna(row.recent_exceptions):
            exceptions = counted(int(row.recent_exceptions), "exception")
            text += f", with {exceptions} in {digest.recent_days[row.series]} days"
        yield Item(f"{zone.title()} light", zone == "red", row.series, text)
