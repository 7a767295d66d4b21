"""Securities of any mix of instruments, as columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints, Texts
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.base import Instrument
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS, instrument
from varflow.riskmodels.instruments.terms import DATE, OPTIONAL, REQUIRED, TEXT

LABELS = ("name", "exchange", "sector", "industry", "country", "rating", "issuer", "hedge")
"""The labels that are columns of `positions`. A securities file may give any others."""
WRITTEN = "written_symbol"
"""The label of a security whose row spells its symbol another way."""
# Labels for varflow's own use.
REASON = "_reason"  # why it has no model
VALUED_IN = "_valued_in"  # the currency of its stated value
STATED_RATE = "_rate"  # the units of its own currency for one of that
STATED_DURATION = "_duration"


class Group(NamedTuple):
    """The `rows` of some securities that are of one `instrument`, and their `terms`."""

    instrument: Instrument[Any]
    rows: Ints
    terms: Any


@dataclass(frozen=True, eq=False)
class Securities:
    """Things that can be held. Each array has an entry for each of them.

    `id` is an ISIN, a CUSIP or "". Two securities are the same only if their ids and terms are.
    `type` names the instrument, and `columns` has the terms that are not blank throughout.
    `labels` are texts that describe them, and are no part of what they are.
    """

    id: Texts
    type: Texts
    columns: Mapping[str, np.ndarray]
    labels: Mapping[str, Texts] = field(default_factory=dict)

    @classmethod
    def of(cls, *, id: Any = "", type: Any = "stock", **terms: Any) -> Self:
        """Build securities from lists or single values. `symbol` sets how many there are."""
        count = len(terms["symbol"])
        columns = {name: TERMS[name].unit.array(count, each) for name, each in terms.items()}
        filled = {
            name: each for name, each in columns.items() if not TERMS[name].unit.blanks(each).all()
        }
        return cls(TEXT.array(count, id), TEXT.array(count, type), filled)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = dict.fromkeys(name for part in parts for name in part.columns)
        labels = dict.fromkeys(name for part in parts for name in part.labels)
        return cls(
            np.concatenate([part.id for part in parts]),
            np.concatenate([part.type for part in parts]),
            {name: np.concatenate([part.term(name) for part in parts]) for name in names},
            {name: np.concatenate([part.label(name) for part in parts]) for name in labels},
        )

    def __len__(self) -> int:
        return len(self.type)

    def __getitem__(self, rows: Ints | Bools) -> Self:
        columns = {name: column[rows] for name, column in self.columns.items()}
        labels = {name: column[rows] for name, column in self.labels.items()}
        return replace(self, id=self.id[rows], type=self.type[rows], columns=columns, labels=labels)

    @property
    def symbol(self) -> Texts:
        return self.term("symbol")

    @property
    def currency(self) -> Texts:
        return self.term("currency")

    @property
    def proxy(self) -> Texts:
        return self.term("proxy")

    def term(self, name: str) -> np.ndarray:
        """Return one term of every security, which must not be written to."""
        return self.columns[name] if name in self.columns else TERMS[name].unit.array(len(self))

    def label(self, name: str) -> Texts:
        """Return one label of every security, or its term of that name. A blank is ""."""
        if name in self.labels:
            return self.labels[name]
        return self.term(name) if name in TERMS else TEXT.array(len(self))

    def figure(self, label: str) -> Floats:
        """Return a label that holds a number, with NaN for a blank."""
        texts = self.label(label)
        return np.where(texts == "", "nan", texts).astype(float)

    def with_labels(self, /, **labels: Texts) -> Self:
        return replace(self, labels={**self.labels, **labels})

    def with_terms(self, **terms: np.ndarray) -> Self:
        return replace(self, columns={**self.columns, **terms})

    def with_solved(self, solved: Mapping[str, Floats]) -> Self:
        """Return the securities with the figures that calibration found, where it found any."""
        if not solved:
            return self
        return self.with_terms(
            **{name: np.where(np.isnan(x), self.term(name), x) for name, x in solved.items()}
        )

    def defaults(self, name: str) -> np.ndarray:
        """Return what each security's instrument takes a blank term for, or else a blank."""
        found = TERMS[name].unit.array(len(self))
        for each in INSTRUMENTS.values():
            own = each.terms.declared().get(name)
            if own is not None and own.default is not REQUIRED and own.default is not OPTIONAL:
                found[self.type == each.name] = own.default
        return found

    def filled(self, name: str) -> np.ndarray:
        """Return one term, with its default in place of each blank."""
        written = self.term(name)
        return np.where(TERMS[name].unit.blanks(written), self.defaults(name), written)

    def with_defaults(self) -> Self:
        """Return the securities with their blanks filled in, and one spelling of each choice."""
        columns = {}
        for name, each in TERMS.items():
            column = self.filled(name)
            if each.unit.words:
                column = TEXT.array(len(self), [each.unit.words.get(x, x) for x in column])
            if not each.unit.blanks(column).all():
                columns[name] = column
        return replace(self, columns=columns)

    def by_type(self) -> Iterator[Group]:
        """Yield the securities of each instrument. Raise InputError for a type that is none."""
        names = dict.fromkeys(self.type)
        for name in names:
            found = instrument(name)
            rows = np.flatnonzero(self.type == name) if len(names) > 1 else np.arange(len(self))
            terms = {each: self.term(each)[rows] for each in found.terms.declared()}
            yield Group(found, rows, found.terms(**terms))

    def errors(self) -> Texts:
        """Return the first reason why each cannot be valued as it is written, or ""."""
        errors = TEXT.array(len(self))
        for found, rows, terms in self.by_type():
            for reason, refused in [*_lacking(found, terms), *found.errors(terms).items()]:
                errors[rows[refused & (errors[rows] == "")]] = reason
        return errors

    def values(self, market: Market) -> Floats:
        """Return what one unit of each is worth."""
        return self._each(lambda found, terms: found.value(terms, market))

    def exposures(self, market: Market) -> Floats:
        return self._each(lambda found, terms: found.exposure(terms, market))

    def quotes(self, market: Market) -> Floats:
        return self._each(lambda found, terms: found.quote(terms, market))

    def end_dates(self) -> Dates:
        ends = DATE.array(len(self))
        for found, rows, terms in self.by_type():
            ends[rows] = found.end_date(terms)
        return ends

    def _each(self, ask: Callable[[Instrument[Any], Any], Floats]) -> Floats:
        figures = np.empty(len(self))
        for found, rows, terms in self.by_type():
            figures[rows] = ask(found, terms)
        return figures


def _lacking(found: Instrument[Any], terms: Any) -> Iterator[tuple[str, Bools]]:
    """Yield the errors that follow from the declared terms."""
    for name, each in found.terms.declared().items():
        column = getattr(terms, name)
        blanks = each.unit.blanks(column)
        if each.default is REQUIRED:
            yield f"{_a(found.name)} needs {_a(f'`{name}`')}: {each.meaning}", blanks
        if each.unit.words:
            unknown = ~blanks & ~np.isin(column, list(each.unit.words))
            yield f"{_a(found.name)}'s `{name}` is {each.unit.name}", unknown


def _a(noun: str) -> str:
    return f"an {noun}" if noun.lstrip("`")[0] in "aeiou" else f"a {noun}"
