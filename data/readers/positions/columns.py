"""The columns of a position table, by field: as configured, as named, or as their cells show."""

import re
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varflow.data.readers.positions.arithmetic import ROLES, product_columns
from varflow.data.readers.positions.vocabulary import (
    HEADERS,
    NO_VALUE,
    SIDES,
    SIZES,
    bare,
    currency_in,
    is_currency,
)
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.securities.identifiers import is_id
from varflow.data.readers.tabular.dates import is_date
from varflow.data.readers.tabular.numbers import BLANKS, is_number
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.books.identity import KEY_FIELDS
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.remedies import advice

# NA and NAN are tickers.
_BLANKS = set(BLANKS.to_pylist()) - {"na", "nan", "nd", "nat"}
_WORDS = re.compile(r"[^\W\d]{2}.* [^\W\d]")
_SAMPLE = 100
_BODY_ROWS = 20
_MOST_COMPARED = 14
_ONLY_ONE = (
    "date",
    "desk",
    "symbol",
    "quantity",
    "amount",
    "side",
    *KEY_FIELDS.keys() - {"currency"},
)


class Coded(NamedTuple):
    """A column of text: its distinct `texts`, and each record's index into them."""

    codes: Ints
    texts: list[str]

    def where(self, test: Callable[[str], object]) -> Bools:
        """The records whose text passes a test."""
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes]

    def at(self, records: Ints) -> np.ndarray:
        return np.array(self.texts, dtype=object)[self.codes[records]]


class Columns:
    """`found` has the place of each field that the table has. One that it lacks reads as blank.

    `chosen` is the configuration's `columns`, and `known` has the symbols with market data.
    """

    def __init__(
        self, table: Table, chosen: Mapping[str, str] | None = None, known: Container[str] = ()
    ) -> None:
        self.table = table
        self.chosen = chosen or {}
        self._figures: dict[tuple[int, int], Floats] = {}
        self._inferred: list[str] = []
        self.found = self._named()
        # `Position` is the quantity in some files, and says long or short in others.
        if "side" not in self.found and (place := table.find(["position"])) is not None:
            words = [normalised(text) for text in table.sample(place, 50)]
            if any(word in SIDES for word in words if word):
                self.found = {name: at for name, at in self.found.items() if at != place}
                self.found["side"] = place
        self._find_by_arithmetic()
        self._find_by_content(known)
        headers = ", ".join(filter(None, table.headers))
        if "symbol" not in self.found:
            lacking = unknown("column", "symbol", filter(None, table.headers))
            raise InputError(f"{table.name}: {lacking}", remedy=_naming("symbol"))
        if not self.found.keys() & set(SIZES):
            raise InputError(
                f"{table.name} has no `quantity` or `amount` column; it has {headers}",
                remedy=_naming("quantity"),
            )

    @property
    def states_prices(self) -> bool:
        """Whether the table is a valuation, with a price or a value beside each size."""
        return len(self.found.keys() & set(ROLES)) > 1

    def unused(self) -> list[str]:
        used = set(self.found.values())
        return [name for place, name in enumerate(self.table.headers) if name and place not in used]

    def header(self, field: str) -> str:
        return self.table.headers[self.found[field]] if field in self.found else ""

    def text(self, field: str) -> Coded:
        return self.text_at(self.found.get(field))

    def text_at(self, place: int | None) -> Coded:
        if place is None:
            return Coded(np.zeros(len(self.table), dtype=np.int64), [""])
        codes, texts = self.table.coded(place)
        return Coded(codes, ["" if text.lower() in _BLANKS else text for text in texts])

    def dashes(self, field: str) -> Bools:
        """Return the records whose cell says that there is none. A mere blank may be a slip."""
        if field not in self.found:
            return np.zeros(len(self.table), dtype=bool)
        cells = Coded(*self.table.coded(self.found[field]))
        return cells.where(lambda text: text and not text.strip("-–—"))

    def numbers(self, field: str, *, percent: bool = False) -> Floats:
        if field not in self.found:
            return np.full(len(self.table), np.nan)
        return self.table.numbers(self.found[field], percent=percent)

    def figures(self, field: str) -> Floats:
        """As `numbers`, with NaN for a cell that is no number."""
        if field not in self.found:
            return np.full(len(self.table), np.nan)
        # A table only ever loses rows, so its length tells whether these still stand.
        key = self.found[field], len(self.table)
        if key not in self._figures:
            self._figures[key] = self.table.numbers_or_faults(key[0])[0]
        return self._figures[key]

    def _named(self) -> dict[str, int]:
        table = self.table
        given = {field: table.require([name]) for field, name in self.chosen.items() if name}
        stems = [bare(header) for header in table.headers]
        found = {}
        for field, names in HEADERS.items():
            if field not in self.chosen:
                place = self._place(field, names, stems)
                if place is not None and place not in given.values():
                    found[field] = place
        # A fund house gives the fund's `Currency` beside each security's `Market Currency`.
        if "currency" in stems and "marketcurrency" in stems:
            found.setdefault("value_currency", stems.index("currency"))
        if (
            not currency_in(table.headers[found.get("market_value", 0)])
            and "value_currency" not in found
        ):
            found.pop("fx_rate", None)  # nothing says which way round it is
        if "volatility" in given:  # a symbol on some rows, and a figure on others
            found["fixed_volatility"] = given["volatility"]
        if found.keys() & {"market_value", "price", "amount"}:
            found.pop("weight", None)  # it would only say the same in fewer digits
        return found | given

    def _place(self, field: str, names: tuple[str, ...], stems: list[str]) -> int | None:
        """Of several columns with one name, a value in a named currency wins, or else the first."""
        table = self.table
        try:
            if (place := table.find(names)) is not None:
                return place
        except InputError:
            if field in _ONLY_ONE:
                raise
        for name in map(normalised, names):
            places = [place for place, stem in enumerate(stems) if stem == name]
            if len(places) > 1 and field in _ONLY_ONE:
                listed = ", ".join(table.headers[place] for place in places)
                raise InputError(
                    f"{table.name} has several such columns ({listed})", remedy=_naming(field)
                )
            if field == "market_value":
                places.sort(key=lambda place: not currency_in(table.headers[place]))
            if places := [place for place in places if "%" not in table.headers[place]] or places:
                return places[0]
        return None

    def _find_by_arithmetic(self) -> None:
        """Fill in the quantity, price and value. An `amount` may prove to be a number of units."""
        found = self.found
        fixed = {role: found[role] for role in ROLES if role in found}
        if len(fixed) == 3 or any(self.chosen.get(role) == "" for role in ROLES):
            return
        if "amount" in found and "quantity" not in found and "amount" not in self.chosen:
            fixed["quantity"] = found["amount"]
        elif "amount" in found:
            return
        free = [
            place
            for place, header in enumerate(self.table.headers)
            if place not in found.values() and not NO_VALUE.search(header)
            if self._mostly(place, is_number)
        ]
        if len(free) + len(fixed) < 3:
            return
        figures = {}
        for place in (*fixed.values(), *free[:_MOST_COMPARED]):
            with suppress(InputError):
                figures[place] = self.table.numbers_or_faults(place)[0][:_SAMPLE]
        named = {place for place in figures if currency_in(self.table.headers[place])}
        is_read = figures.keys() >= set(fixed.values())
        if is_read and (best := product_columns(figures, fixed, named)):
            found.pop("amount", None)
            for role in ROLES:
                if role not in found:
                    self._infer(role, getattr(best, role))

    def _find_by_content(self, known: Container[str]) -> None:
        """Fill in the symbols, ids and currencies of a table that is plainly one of holdings."""
        found, headers = self.found, self.table.headers
        if not self.states_prices:
            return
        free = [place for place in range(len(headers)) if place not in found.values()]
        if "id" not in found:
            coded = [place for place in (*free, found.get("symbol")) if self._mostly(place, is_id)]
            if coded and coded[0] is not None:
                found["id"] = coded[0]
        is_foreign = "symbol" not in found or bool(self._inferred)
        if "symbol" not in found:
            texts = [*free, *(found[field] for field in ("id", "name") if field in found)]
            counts = {place: self._fitness(place, known) for place in texts}
            if counts and any(max(counts.values())):
                self._infer("symbol", max(counts, key=counts.__getitem__))
        for field, beside in (("currency", "price"), ("value_currency", "market_value")):
            after = found.get(beside, len(headers)) + 1
            if field not in self.chosen and after < len(headers):
                is_repeated = headers.count(headers[after]) > 1 or not headers[after]
                if is_repeated and self._mostly(after, is_currency):
                    found[field] = after
        # Where the headers are in words that we know, the rest are as they say they are.
        for field, test in (("currency", is_currency), ("name", _WORDS.search)):
            if is_foreign and field not in found and field not in self.chosen:
                places = (x for x in free if x not in found.values() and self._mostly(x, test))
                if (place := next(places, None)) is not None:
                    self._infer(field, place)

    def _fitness(self, place: int, known: Container[str]) -> tuple[int, ...]:
        """Return how much a column looks like the symbols, as something to compare."""
        cells = set(self.table.sample(place, _SAMPLE))
        words = {cell for cell in cells if not is_number(cell) and not is_date(cell)}
        tickers = {cell for cell in words if re.fullmatch(r"[A-Z][A-Z.-]{0,6}[A-Z0-9]?", cell)}
        tickers = {cell for cell in tickers if not is_currency(cell)}
        is_distinct = len(words) > 0.7 * min(len(self.table), _SAMPLE)
        return (
            sum(cell in known for cell in cells),
            is_distinct and len(tickers) > len(words) / 2 and place not in self.found.values(),
            place == self.found.get("id"),
            place == self.found.get("name"),
            len(words),
        )

    @cached_property
    def _body(self) -> list[list[str]]:
        """The cells of the first few rows, but for headings and footers, which have few."""
        table = self.table
        rows = [
            [table.cell(place, record) for place in range(len(table.headers))]
            for record in range(min(len(table), _BODY_ROWS))
        ]
        counts = [sum(map(bool, row)) for row in rows]
        return [row for row, count in zip(rows, counts, strict=True) if count > max(counts) / 2]

    def _mostly(self, place: int | None, test: Callable[[str], object]) -> bool:
        cells = [] if place is None else [x for row in self._body if (x := row[place]).strip("-")]
        return sum(map(bool, map(test, cells))) > len(cells) / 2

    def _infer(self, field: str, place: int) -> None:
        self.found[field] = place
        self._inferred.append(field)
        header = self.table.headers[place]
        column = repr(header) if header else f"column {place + 1}"
        self.table.infer(f"that {column} is the {field.replace('_', ' ')}")


def _naming(field: str) -> str:
    return advice(
        f'name the right one in the portfolio\'s `columns`, as in columns = {{ {field} = "…" }}',
        frames=f"rename the right one to {field!r}",
    )
