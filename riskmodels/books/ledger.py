"""What position files say, before anything is known of the market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from varflow.riskmodels.books.identity import identities
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints, Texts
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.instruments.terms import DATE, NUMBER, TEXT

MOST_DESKS = 5_000
MOST_DESK_LEVELS = 20

_FIGURES = ("quantity", "amount", "price", "market_value", "stated_value", "unlisted", "weight")
_BY_ROW = ("date", "security", *_FIGURES, "file", "line", "entry", "stated_on")

POSITION, TRADE, NEW_SHARES = range(3)
"""What a row is. A broker books new shares for a split, or for a dividend that is paid in them."""


@dataclass(frozen=True, eq=False)
class Ledger:
    """The rows of position files, by ascending `date`, which is NaT on all rows or on none.

    `securities` has an entry for each security on each of its `desks`, with the terms as they are
    written, and sorted so that the order of rows changes no sum. Every other array has an entry
    for each row, NaN where it is blank. `security` and `file` are indices, and a row has a
    `quantity` or an `amount`. A ledger that is read back from a version has the `proxy_dates` on
    which its proxies were chosen.

    `market_value` is what the instrument's value is checked against, and `stated_value` what the
    row adds to its file's total: they differ for a future. A file whose total is not the sum of
    its rows has the rest as `unlisted`, on one of them. `weight` is its share of the fund.

    `entry` tells positions from trades. A row that is carried on to a later date was `stated_on`
    an earlier one, which its price, value and amount describe.
    """

    securities: Securities
    desks: Texts
    files: Sequence[str]
    date: Dates
    security: Ints
    quantity: Floats
    amount: Floats
    price: Floats
    market_value: Floats
    stated_value: Floats
    unlisted: Floats
    weight: Floats
    file: Ints
    line: Ints
    entry: Ints
    stated_on: Dates
    proxy_dates: Mapping[str, np.datetime64] = field(default_factory=dict)

    @classmethod
    def of(
        cls, securities: Securities, files: Sequence[str], *, desks: Any = "", **given: Any
    ) -> Self:
        """Build a ledger from the fields that are `given`, as arrays or single values.

        The rest are blank. Without `security` there is a row for each, and lines count from 1.
        """
        security = given.pop("security", np.arange(len(securities)))
        count = len(security)
        figures = {name: NUMBER.array(count, given.pop(name, None)) for name in _FIGURES}
        return cls(
            securities=securities,
            desks=TEXT.array(len(securities), desks),
            files=files,
            security=security,
            date=DATE.array(count, given.pop("date", None)),
            file=np.full(count, given.pop("file", 0)),
            line=np.full(count, given.pop("line", np.arange(1, count + 1))),
            entry=np.full(count, given.pop("entry", POSITION)),
            stated_on=DATE.array(count),
            **(given | figures),
        )

    @property
    def is_dated(self) -> bool:
        return not np.isnat(self.date[0])

    @property
    def has_trades(self) -> bool:
        return bool((self.entry != POSITION).any())

    @property
    def described(self) -> Dates:
        """The date whose close each row's figures describe."""
        return np.where(np.isnat(self.stated_on), self.date, self.stated_on)

    @cached_property
    def first_rows(self) -> Ints:
        """The row in which each security first appears."""
        rows = np.full(len(self.securities), len(self.security))
        np.minimum.at(rows, self.security, np.arange(len(self.security)))
        return rows

    def in_any(self, rows: Bools) -> Bools:
        """Return the securities that are held in any of some rows."""
        return np.bincount(self.security[rows], minlength=len(self.securities)) > 0

    def where(self, row: int) -> str:
        return f"{self.files[self.file[row]]}, row {self.line[row]}"

    def rows(self, kept: Bools) -> "Ledger":
        """Return some of the rows, with only the securities that they hold."""
        return self if kept.all() else self.take(np.flatnonzero(kept))

    def take(self, rows: Ints) -> "Ledger":
        """Return the rows at some indices, which may repeat."""
        columns = {name: getattr(self, name)[rows] for name in _BY_ROW}
        held, columns["security"] = np.unique(columns["security"], return_inverse=True)
        return replace(self, securities=self.securities[held], desks=self.desks[held], **columns)


def joined(parts: Sequence[Ledger], *, trades: bool = False) -> Ledger:
    """Return one ledger in order of date, with each desk's security once.

    Two files may share a date but not a position on it, which would be counted twice, unless the
    later ones are `trades`.
    """
    securities = Securities.joined([part.securities for part in parts])
    desks = np.concatenate([part.desks for part in parts])
    files = [name for part in parts for name in part.files]
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_ROW}
    sizes = [len(part.date) for part in parts]
    for name, counts in (
        ("security", [len(part.securities) for part in parts]),
        ("file", [len(part.files) for part in parts]),
    ):
        columns[name] += np.repeat(np.cumsum([0, *counts[:-1]]), sizes)
    order = np.argsort(columns["date"].view(np.int64), kind="stable")
    columns = {name: column[order] for name, column in columns.items()}
    same = identities(securities, desks)
    lasts = len(same) - 1 - np.unique(same[::-1], return_index=True)[1]
    firsts = np.unique(same, return_index=True)[1]
    securities = replace(securities[firsts], labels=securities[lasts].labels)
    columns["security"] = same[columns["security"]]
    chosen = {symbol: date for part in parts for symbol, date in part.proxy_dates.items()}
    ledger = Ledger(securities, desks[firsts], files, **columns, proxy_dates=chosen)
    if not ledger.is_dated and not np.isnat(ledger.date[-1]):
        raise InputError(
            f"{files[ledger.file[0]]} has no date, and {files[ledger.file[-1]]} has one"
        )
    _refuse_too_many_desks(ledger)
    if not trades:
        _refuse_repeats(ledger)
    return ledger


def _refuse_too_many_desks(ledger: Ledger) -> None:
    """Refuse a tree that no run could finish: each node has forecasts and files of its own."""
    nodes: set[tuple[str, ...]] = set()
    for desk in filter(None, dict.fromkeys(ledger.desks)):
        path = tuple(desk.split("/"))
        if len(path) > MOST_DESK_LEVELS:
            cause = f"its desk is {len(path):,} levels deep, and the most is {MOST_DESK_LEVELS}"
        else:
            nodes.update(path[:depth] for depth in range(1, len(path) + 1))
            if len(nodes) <= MOST_DESKS:
                continue
            cause = f"the book has over {MOST_DESKS:,} desks, counting every level"
        row = int(ledger.first_rows[ledger.desks == desk].min())
        raise InputError(f"{ledger.where(row)}: {cause}; check that this column holds desks")


def _refuse_repeats(ledger: Ledger) -> None:
    day = ledger.date.view(np.int64)
    if not ((np.diff(ledger.file) != 0) & (np.diff(day) == 0)).any():
        return
    rows = pd.DataFrame({"day": day, "security": ledger.security, "file": ledger.file})
    repeats = np.flatnonzero(rows.duplicated(["day", "security"]) & ~rows.duplicated())
    if len(repeats):
        row = int(repeats[0])
        first = int(np.argmax((day == day[row]) & (ledger.security == ledger.security[row])))
        when = f"on {ledger.date[row]}" if ledger.is_dated else "with no date"
        raise InputError(
            f"{ledger.where(row)}: {ledger.securities.symbol[ledger.security[row]]} is also held "
            f"{when} in {ledger.where(first)}; remove one of the two files"
        )
