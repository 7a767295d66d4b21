"""The securities file, which says what the symbols and ids of a book's rows stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.securities.identifiers import same_ids
from varflow.data.readers.tabular.formats import read_grid
from varflow.data.readers.tabular.table import Table, read_table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS
from varflow.riskmodels.instruments.terms import DATE, PERCENT, TEXT

TYPES = {
    normalised(word): name for name, each in INSTRUMENTS.items() for word in (name, *each.aliases)
}

Entry = Mapping[str, object]
"""What is filled in on one row, by the name of the term or label. `type` is among them."""


@dataclass(frozen=True)
class SecurityMaster:
    """The rows of the securities file, by each form of their ids."""

    entries: Mapping[str, Entry] = field(default_factory=dict)

    def entry(self, *names: str) -> Entry:
        """Return the row for the first of a security's names that has one, or an empty one."""
        found = (self.entries.get(form) for name in names for form in same_ids(name))
        return next(filter(None, found), {})


def read_master(files: Sequence[tuple[str, bytes]], options: ReadOptions) -> SecurityMaster:
    """Read securities files, each given by its name and content."""
    options = ReadOptions(date_order=options.date_order)  # the rest describe the position files
    entries: dict[str, Entry] = {}
    for name, content in files:
        table = read_table(read_grid(content, name, options), options, ["id", "type", *TERMS])
        key = table.require(["id", "isin", "cusip", "symbol", "ticker"])
        columns = _columns(table, key)
        for record, code in enumerate(table.text(key)):
            entry = {each: cells[record] for each, cells in columns.items() if cells[record] != ""}
            if not code:
                raise table.fault(key, record, "is blank")
            if entries.get(code.upper(), entry) != entry:
                raise table.fault(key, record, "is on an earlier row too, with other terms")
            entries |= dict.fromkeys(same_ids(code), entry)
    return SecurityMaster(entries)


def _columns(table: Table, key: int) -> dict[str, list[object]]:
    """Return each term's cells, and each other column's as a label. A blank is ""."""
    found: dict[str, list[object]] = {}
    used = {key}
    for name, term in TERMS.items():
        place = None if term.solved else table.find([name, *term.headers])
        if place is not None and place != key:
            found[name] = _term_cells(table, name, place)
            used.add(place)
    for place, header in enumerate(table.headers):
        if header and place not in used:
            found["_".join(header.lower().split())] = table.text(place).tolist()
    for record, word in enumerate(found.get("type", [])):
        if word and normalised(str(word)) not in TYPES:
            raise InputError(
                f"{table.where(record)}: the type {word!r} is none of {', '.join(INSTRUMENTS)}"
            )
        found["type"][record] = TYPES.get(normalised(str(word)), "")
    return found


def _term_cells(table: Table, name: str, place: int) -> list[object]:
    """Where a term of text and one of figures share a header, each takes the cells that suit it."""
    unit = TERMS[name].unit
    header = [table.headers[place]]
    sharing = {
        each.unit.is_text
        for other, each in TERMS.items()
        if set(map(normalised, header)) & set(map(normalised, (other, *each.headers)))
    }
    figures, unreadable = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
    if False in sharing and unit is not DATE:
        figures, unreadable = table.numbers_or_faults(place, percent=unit is PERCENT)
    if unit.is_text:
        cells = np.where(np.isnan(figures), table.text(place), "").tolist()
        return cells if unit is TEXT else [cell.lower() for cell in cells]
    if True not in sharing and unreadable.any():
        raise table.fault(place, int(unreadable.argmax()), "is not a number")
    values = table.dates(place) if unit is DATE else figures
    return ["" if blank else x for x, blank in zip(values, unit.blanks(values), strict=True)]
