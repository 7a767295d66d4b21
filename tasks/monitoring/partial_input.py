"""Signs that a book's input is partial: a lost desk, a cut or late file, or a suspect price."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from varflow.data.readers.corrections import read_corrections
from varflow.data.store.records import UNREADABLE, lineage
from varflow.data.store.run import Run
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.books.holdings import valuation_days
from varflow.riskmodels.books.notices import DAILY_RUN
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.instruments.securities import Securities
from varflow.tasks.monitoring.wholeness import confirmed, is_within, notices_of
from varflow.tasks.runtime.workspace import Workspace

MATERIAL = 0.01
"""The share of a desk's gross exposure that a suspect price must put in doubt."""
LOST_TAIL = 0.1
"""The share that a file must lose from its end, if nothing else shows that it was cut."""

_CUT = 5  # a lost digit divides a size by ten, and the position may have traded too
_JUMP = np.log(1.4)
_PRICE_FINDINGS = ("jump", "possible_split", "possible_unit_change")


def traded_books(work: Workspace) -> list[Book]:
    desks = [each for each in work.histories.values() if isinstance(each, Desk)]
    return list({desk.book.name: desk.book for desk in desks}.values())


def review_input(work: Workspace) -> None:
    """Add the doubts about each book to the run's notices, and settle those that are accepted."""
    books = traded_books(work)
    found = list(work.notices)
    as_of = work.request.as_of
    is_past = as_of and work.latest and as_of < work.latest.manifest.as_of
    for book in books:
        today = book.factor_history.dates[-1].item()
        found += _cut_files(book, work)
        found += _suspect_prices(book, work.notices, work.plan.settings.reach)
        if work.latest is not None and not is_past:
            with suppress(*UNREADABLE):  # damage is reported elsewhere
                raised = {(each.code, each.subject) for each in found}
                since = _since(work.latest, book, work)
                found += [each for each in since if (each.code, each.subject) not in raised]
        # Each further day without a file is a doubt of its own.
        late = ("positions_late", book.name)
        found = [replace(e, date=today) if (e.code, e.subject) == late else e for e in found]
    path = work.config.corrections
    corrections = read_corrections(path)[0] if path and books else []
    names = {each.name for each in work.config.portfolios}
    work.notices[:] = [
        confirmed(each, corrections)
        for each in found
        if not (each.code == "correction_unused" and str(each.subject).partition("/")[0] in names)
    ]


def is_mended(
    desk: Desk, day: int, codes: Sequence[str], notices: Sequence[Notice], *, edited: bool
) -> bool:
    """Whether an earlier day, which was partial for some reasons, is whole by now.

    A reason with no test of its own is mended once that day's positions have been `edited`.
    """
    book = desk.book
    history = book.factor_history
    date = history.dates[day]
    columns = desk.columns(np.array([day]))
    suspects = [e for e in notices if e.code in (*_PRICE_FINDINGS, "spike") and e.date == date]
    tests = {
        "stale": (history.quoted[day, columns] == date).all(),
        "unpriced": not any(days[0] for days in desk.shortcomings(np.array([day])).values()),
        "suspect_price": not any(np.isin(_moved_by(book, e), columns).any() for e in suspects),
        "positions_late": date in book.ledger.date,
    }
    if not all(tests.get(code, edited) for code in {*codes, "unpriced", "suspect_price"}):
        return False
    before = book.node[book.holdings.security[book.priced(max(day - 1, 0), desk.name)]]
    return bool(np.isin(before, book.node[book.ledger.security[_rows_on(book, date)]]).all())


def _rows_on(book: Book, date: np.datetime64) -> Ints:
    """Return the rows of the ledger that are in force on a date."""
    dates = book.ledger.date
    if not book.ledger.is_dated:
        return np.arange(len(dates))
    return np.flatnonzero(np.isin(dates, dates[dates <= date][-1:]))


def _exposures(book: Book, day: int) -> Floats:
    """Return the size of each security's exposure on a day."""
    entries = book.priced(day)
    sizes = np.abs(book.measured(Securities.exposures, entries, np.full(len(entries), day)))
    return np.bincount(book.holdings.security[entries], sizes, len(book.node)).astype(float)


def _sizes(book: Book, rows: Ints) -> Floats:
    ledger = book.ledger
    return np.where(np.isnan(ledger.quantity[rows]), ledger.amount[rows], ledger.quantity[rows])


def _cut(book: Book, row: int, what: str) -> Notice:
    name = book.series[book.node[book.ledger.security[row]]]
    text = f"{name}: the positions seem to be cut short: {what}"
    return warning("positions_cut", name, text, book.factor_history.dates[-1].item())


def _open_ends(book: Book, rows: Ints, work: Workspace) -> list[int]:
    """Return those of some rows that end a file with no last newline."""
    ledger = book.ledger
    last = dict(zip(ledger.file[rows].tolist(), rows.tolist(), strict=True))
    return [
        row
        for file, row in last.items()
        if ledger.files[file] in work.open_ended
        and ledger.line[row] == ledger.line[ledger.file == file].max()
    ]


def _cut_files(book: Book, work: Workspace) -> Iterator[Notice]:
    """Compare the end of the newest positions with the end of those before them."""
    ledger = book.ledger
    rows = _rows_on(book, book.factor_history.dates[-1])
    if not len(rows) or rows[0] == 0 or ledger.has_trades:
        return
    date = ledger.date[rows[0]]
    before = _rows_on(book, date - 1)
    ends = _open_ends(book, rows, work)
    is_new_habit = bool(ends) and not _open_ends(book, before, work)
    found = []
    for row in ends:
        size = _sizes(book, np.array([row]))[0]
        was = _sizes(book, before[ledger.security[before] == ledger.security[row]])
        is_first = not len(was) and is_new_habit and ledger.file[row] not in ledger.file[before]
        if is_first or (len(was) and 0 < _CUT * abs(size) <= abs(was[-1])):
            found.append(_cut(book, row, _ends_at(ledger.where(row), size)))

    kept = np.isin(ledger.security[before], ledger.security[rows])
    lost = before[np.flatnonzero(kept).max(initial=-1) + 1 :]
    # A desk with no rows at all has a notice of its own.
    lost = lost[np.isin(book.node[ledger.security[lost]], book.node[ledger.security[rows]])]
    if len(lost):
        sizes = _exposures(book, max(int(np.searchsorted(book.factor_history.dates, date)) - 1, 0))
        is_large = sizes[np.unique(ledger.security[lost])].sum() > LOST_TAIL * sizes.sum()
        is_prefix = np.isin(ledger.security[rows], ledger.security[before]).all()
        if is_new_habit or (is_large and is_prefix):
            what = f"those of {date} lack every row from {ledger.where(lost[0])} on, as if sold"
            found += [_cut(book, row, what) for row in lost]
    dated = max(date, book.factor_history.dates[0]).item()
    yield from (replace(each, date=dated) for each in dict.fromkeys(found))


def _ends_at(where: str, size: float) -> str:
    return f"the file stops with no newline in {where}, and the size there is taken as {size:,.10g}"


def _since(latest: Run, book: Book, work: Workspace) -> Iterator[Notice]:
    """Compare with the last run, which alone knows what an overwritten file held.

    A doubt that it raised stands until it is mended or accepted.
    """
    ledger = book.ledger
    today = book.factor_history.dates[-1]
    rows = _rows_on(book, today)
    named = {book.series[node] for node in np.unique(book.node[ledger.security[rows]])}
    standing = [
        each
        for each in notices_of(latest)
        if each.severity != "note" and is_within(str(each.subject), book.name)
    ]
    desks = latest.table("desks")
    desks = desks[(desks["book"] == book.name) & (desks["positions"] > 0)]
    expected = dict.fromkeys(desks["series"], today.item())
    expected |= {each.subject: each.date for each in standing if each.code == "desk_missing"}
    for name, date in expected.items():
        if not any(is_within(each, name) for each in named):
            text = f"{name} has no rows since {date}, so it is taken to hold nothing"
            yield warning("desk_missing", name, text, date)
    if not len(rows) or rows[0] > 0 or ledger.has_trades:
        return

    stamp = ledger.date[0]
    was_late = any(each.code == "positions_late" for each in standing)
    if stamp < today and (was_late or _came_daily(latest, book.name)):
        text = f"{book.name} has no positions after {stamp}; those are taken as still held"
        yield warning("positions_late", book.name, text)

    was = latest.table("positions", book.name).set_index("position")
    entries = book.holdings.on(book.last_day)
    cuts = {each.subject: each.date for each in standing if each.code == "positions_cut"}
    for row in _open_ends(book, rows, work):
        own = entries[book.holdings.security[entries] == ledger.security[row]]
        old = was["quantity"].reindex(book.labels(book.last_day, own)).to_numpy()
        size = _sizes(book, np.array([row]))[0]
        notice = _cut(book, row, _ends_at(ledger.where(row), size))
        if (_CUT * np.abs(book.holdings.quantity[own]) <= np.abs(old)).any():
            yield notice
        elif notice.subject in cuts and (book.holdings.quantity[own] == old).all():
            yield replace(notice, date=cuts[notice.subject])


def _came_daily(latest: Run, name: str) -> bool:
    """Whether each of the last few days' runs had positions of its own day."""
    fresh: dict[object, bool] = {}
    for run in islice(lineage(latest), 4 * DAILY_RUN):
        for row in run.table("desks", name).head(1).itertuples():
            fresh.setdefault(row.date, row.positions_date == row.date)
        if len(fresh) == DAILY_RUN or not all(fresh.values()):
            break
    return sum(fresh.values()) == DAILY_RUN


def _suspect_prices(book: Book, notices: Sequence[Notice], reach: int) -> Iterator[Notice]:
    """A jump is in doubt until the next price bears it out. What looks like a split or a change
    of unit leaves the value in doubt for as long as it is not corrected or accepted, or borne out
    by the price that a later position file states."""
    history = book.factor_history
    suspects = [e for e in notices if e.code in _PRICE_FINDINGS and e.subject in book.symbols]
    sizes = _exposures(book, book.last_day) if suspects else np.empty(0)
    for each in suspects:
        day = int(np.searchsorted(history.dates, np.datetime64(each.date)))
        for column in _moved_by(book, each) if day > book.last_day - reach else ():
            move = history.moves[day, column]
            is_newest = history.quoted[-1, column] == np.datetime64(each.date)
            if each.code == "jump" and not is_newest and abs(move) < np.log(_CUT):
                continue
            moved = book.factor_use.uses[:, [column]].toarray()[:, 0]
            at_stake = sizes * moved * abs(np.expm1(-move)) * (_last_agreed(book) < day)
            for name in book.series:
                own = book.securities_of(name)
                if at_stake[own].sum() > MATERIAL * sizes[own].sum():
                    text = (
                        f"{name} holds {each.subject}, which moved {np.expm1(move):+.1%} on "
                        f"{each.date}. If it really did, add `{each.subject},{each.date},accept` "
                        "to the corrections file"
                    )
                    yield warning("suspect_price", name, text, each.date)


def _last_agreed(book: Book) -> Ints:
    """Return the day of each held security's row if it states a price that agrees, and else −1."""
    ledger = book.ledger
    holdings = book.holdings
    entries = holdings.on(book.last_day)
    rows = holdings.row[entries]
    is_stated = ~np.isnan(ledger.price[rows]) | ~np.isnan(ledger.market_value[rows])
    agrees = is_stated & ~np.isnan(ledger.quantity[rows]) & ~holdings.doubted[entries]
    days = np.full(len(book.securities), -1)
    days[holdings.security[entries[agrees]]] = valuation_days(ledger, book.factor_use)[rows[agrees]]
    return days


def _moved_by(book: Book, finding: Notice) -> list[int]:
    """Return the factors that rest on a finding's symbol, and that jumped on its day."""
    history = book.factor_history
    day = int(np.searchsorted(history.dates, np.datetime64(finding.date)))
    jumped = np.flatnonzero(np.abs(history.moves[day : day + 1]) > _JUMP).tolist()
    return [column for column in jumped if finding.subject in history.symbols[column]]
