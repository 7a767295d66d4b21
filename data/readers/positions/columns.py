"""The columns of a position table, by field."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from varflow.data.readers.positions.vocabulary import HEADERS, SIDES, SIZES
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.tabular.numbers import BLANKS
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.numerics import Bools, Floats, Ints

# NA and NAN are tickers.
_BLANKS = set(BLANKS.to_pylist()) - {"na", "nan", "nd", "nat"}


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
    """`found` has the place of each field that the table has. One that it lacks reads as blank."""

    def __init__(self, table: Table) -> None:
        self.table = table
        places = {field: table.find_with_unit(names) for field, names in HEADERS.items()}
        self.found = {field: place for field, place in places.items() if place is not None}
        # `Position` is the quantity in some files, and says long or short in others.
        if "side" not in self.found and (place := table.find(["position"])) is not None:
            words = [normalised(text) for text in table.sample(place, 50)]
            if any(word in SIDES for word in words if word):
                self.found = {name: at for name, at in self.found.items() if at != place}
                self.found["side"] = place
        headers = list(filter(None, table.headers))
        if "symbol" not in self.found:
            raise InputError(f"{table.name}: {unknown('column', 'symbol', headers)}")
        if not self.found.keys() & set(SIZES):
            raise InputError(
                f"{table.name} has no `quantity` or `amount` column; it has {', '.join(headers)}"
            )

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

    def numbers(self, field: str, *, percent: bool = False) -> Floats:
        if field not in self.found:
            return np.full(len(self.table), np.nan)
        return self.table.numbers(self.found[field], percent=percent)

    def figures(self, field: str) -> Floats:
        """As `numbers`, with NaN for a cell that is no number."""
        if field not in self.found:
            return np.full(len(self.table), np.nan)
        return self.table.numbers_or_faults(self.found[field])[0]
