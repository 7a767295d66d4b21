"""Whether each series is whole tonight. No limit is met on a figure that is not.

To add a reason, raise a warning about the book or desk, and give its code a line in `REASONS`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from varflow.data.market.corrections import Correction
from varflow.data.store.manifest import Manifest
from varflow.data.store.run import Run
from varflow.riskmodels.core.notice import Notice

Doubts = Mapping[str, Sequence[Notice]]
"""The series that are not whole, each with the notices that say why."""


@dataclass(frozen=True)
class Reason:
    """How a kind of notice bears on a book.

    One that `spreads` also holds for the desks above and below its subject. One that is
    `confirmable` may be real, and an `accept` of its subject in the corrections file says so.
    """

    spreads: bool = False
    confirmable: bool = False


REASONS = {
    "stale": Reason(),
    "unpriced": Reason(),
    "suspect_price": Reason(),  # the price is accepted under its own symbol
    "rates_disagree": Reason(spreads=True, confirmable=True),
    "trade_price": Reason(spreads=True, confirmable=True),
    "possible_spin_off": Reason(spreads=True, confirmable=True),
    "value_differs": Reason(spreads=True, confirmable=True),
    "stand_in_share": Reason(),
    "desk_missing": Reason(spreads=True, confirmable=True),
    "positions_cut": Reason(spreads=True, confirmable=True),
    "positions_late": Reason(spreads=True, confirmable=True),
}
STALE_CODES = ("stale", "unpriced")


def doubts_about(
    series: Iterable[str], notices: Iterable[Notice], held: Mapping[str, list[str]] | None = None
) -> Doubts:
    """Return the doubts about some series. A constant portfolio shares those of what it `held`."""
    raised = [each for each in notices if each.code in REASONS and each.severity != "note"]
    own: dict[str | None, list[Notice]] = {}
    for each in raised:
        own.setdefault(each.subject, []).append(each)
    spreading = [each for each in raised if REASONS[each.code].spreads]
    doubts = {}
    for name in series:
        found = [each for key in (name, *(held or {}).get(name, ())) for each in own.get(key, ())]
        found += [
            each
            for each in spreading
            if is_within(name, str(each.subject)) != is_within(str(each.subject), name)
        ]
        if found:
            doubts[name] = found
    return doubts


def doubts_in(manifest: Manifest, notices: Iterable[Notice]) -> Doubts:
    """Return the doubts about a version's series."""
    held = {
        book["name"]: [each["symbol"] for each in book.get("positions") or ()]
        for book in manifest.configuration["portfolios"]
    }
    return doubts_about(manifest.series, notices, held)


def codes_of(doubts: Doubts) -> dict[str, str]:
    """Return each partial series' codes, as the `partial` columns hold them."""
    return {name: " ".join(sorted({each.code for each in doubts[name]})) for name in doubts}


def notices_of(run: Run) -> list[Notice]:
    """Return the notices that a version raised."""
    rows = run.rows("notices").to_pylist()
    return [Notice(**row | {"date": row["date"] and row["date"].date()}) for row in rows]


def is_within(name: str, desk: str) -> bool:
    """Whether a series is a certain book or desk, or lies below it."""
    return f"{name}/".startswith(f"{desk}/")


def confirmed(notice: Notice, corrections: Sequence[Correction]) -> Notice:
    """Return a doubt as a mere note if the corrections accept it, or else with the way to do so."""
    if notice.code not in REASONS or not REASONS[notice.code].confirmable:
        return notice
    day = np.datetime64(notice.date)
    for each in corrections:
        covers = each.first <= day <= each.last or (np.isnat(each.first) and each.finding)
        about = is_within(str(notice.subject), each.symbol) and each.finding in ("", notice.code)
        if each.action == "accept" and covers and about:
            text = f"{notice.text}. That is accepted in {each.where}"
            text += f" ({each.reason})" if each.reason else ""
            return replace(notice, severity="note", text=text)
    row = f"{notice.subject},{notice.date or ''},accept,{notice.code}"
    text = f"{notice.text}. If the input is right as it is, add `{row}` to the corrections file"
    return replace(notice, text=text)
