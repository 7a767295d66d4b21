"""What needs someone's attention, most urgent first, in the words that every rendering uses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from varflow.reports.digest import Digest
from varflow.reports.figures import amount, percent
from varflow.reports.reach import Reach, reaches
from varflow.reports.views.view import Column, View
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.text import counted, listed

# The `limits` table says the same, with its status.
_LIMIT_CODES = ("limit_breached", "limit_unchecked")
_FUND_CODES = ("fund_breached", "fund_unchecked")
_STALE_CODES = ("stale", "unpriced")
# A jump looks real, unlike the other findings, which are suspected errors.
_PAST_CODES = ("jump", "unpriced_earlier", "value_differed")
_RECENT = pd.Timedelta(days=7)
_FEWEST_FOLDED = 3


@dataclass(frozen=True)
class Item:
    """One thing to look at. It is `urgent` if a limit, a loss or a missing figure is at stake."""

    label: str
    urgent: bool
    subject: str | None
    text: str


def attention(digest: Digest, notices: Sequence[Notice] | None = None) -> list[Item]:
    """Return what is urgent, then warnings by the share of a book that they touch, then the past.

    `notices` stand in for the version's own, as a repeated evening's do.
    """
    rows: list[Any] = list(digest.notices.itertuples() if notices is None else notices)
    warned = [row for row in rows if row.severity == "warning" and row.code not in _LIMIT_CODES]
    partial = set(" ".join(digest.headlines["partial"].dropna()).split())
    reach = reaches(digest) if warned else {}
    warned.sort(key=lambda row: _rank(row, reach, digest))
    others = [row for row in warned if row.code not in {*_STALE_CODES, *partial}]
    past = [row for row in others if _is_of_the_past(row, digest)]
    items = [
        *(_of_notice("Failed", True, row) for row in rows if row.severity == "error"),
        *(_of_notice("Fund test", True, row) for row in warned if row.code in _FUND_CODES),
        *_limits(digest, "breached", "Limit breached"),
        *_exceptions(digest),
        *_limits(digest, "unchecked", "Limit unchecked"),
        *(_of_notice("Stale", True, row) for row in warned if row.code in _STALE_CODES),
        *(_of_notice("Not whole", True, row) for row in warned if row.code in partial),
        *_lights(digest, "red"),
        *_warnings([row for row in others if not _is_of_the_past(row, digest)], reach),
        *_lights(digest, "amber"),
        *_earlier(past, reach, digest),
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


def _reach_of(row: Any, reach: Mapping[str, Reach]) -> Reach | None:
    whole = reach.get(row.subject)
    if whole is None or pd.isna(row.share):
        return whole
    return Reach(whole.share * row.share, whole.book)


def _rank(row: Any, reach: Mapping[str, Reach], digest: Digest) -> float:
    """A warning about the whole run, or a file, may touch anything."""
    if touched := _reach_of(row, reach):
        return -touched.share
    return 0 if row.subject in digest.manifest.symbols else -1


def _is_of_the_past(row: Any, digest: Digest) -> bool:
    """Whether it tells of an old move that looks real, or of positions that have been replaced."""
    if row.subject in digest.unused_symbols:
        return True
    if pd.isna(row.date) or pd.Timestamp(digest.manifest.as_of) - pd.Timestamp(row.date) < _RECENT:
        return False
    if row.code == "price_mismatch":
        return bool(
            pd.Timestamp(row.date) < digest.desks["positions_date"].get(row.subject, pd.NaT)
        )
    return row.code in _PAST_CODES


def _warnings(rows: Sequence[Any], reach: Mapping[str, Reach]) -> Iterator[Item]:
    for row in rows:
        item = _of_notice("Warning", False, row)
        if (touched := _reach_of(row, reach)) and (
            touched.share < 1 or row.subject != touched.book
        ):
            item = replace(item, text=f"{item.text} [{touched}]")
        yield item


def _earlier(rows: Sequence[Any], reach: Mapping[str, Reach], digest: Digest) -> Iterator[Item]:
    """Many warnings about the past of market data make one line. The notices have them all."""
    data = [row for row in rows if row.subject not in digest.manifest.series]
    unused = [row for row in data if row.subject in digest.unused_symbols]
    moves = [row for row in data if row.subject not in digest.unused_symbols]
    single = [row for row in rows if row.subject in digest.manifest.series]
    folded = []
    for group, what in (
        (moves, "of large past moves that look real, in"),
        (unused, "about symbols that no book holds tonight:"),
    ):
        if len(group) < _FEWEST_FOLDED:
            single += group
        else:
            names = listed(list(dict.fromkeys(row.subject for row in group)))
            text = f"{counted(len(group), 'warning')} {what} {names} (table `notices`)"
            folded.append(Item("Earlier", False, None, text))
    yield from _warnings(single, reach)
    yield from folded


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
