"""One symbol's daily bars, and the problems recorded about them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from varflow.data.config.sources import Kind
from varflow.data.schemas.prices import PRICES, QUALITY
from varflow.riskmodels.core.numerics import Dates, Floats

VALUE_FIELDS = ("open", "high", "low", "close", "adj_close", "volume")
OPEN, HIGH, LOW, CLOSE, ADJUSTED, VOLUME = range(6)


class Problem(NamedTuple):
    date: np.datetime64
    problem: str
    action: str
    detail: str


@dataclass(frozen=True, eq=False)
class Bars:
    """Ascending, distinct `dates`, and a row of VALUE_FIELDS for each.

    The close is never NaN, and a yield is a close in percent. The adjusted close is NaN on all days
    or on none. Open, high and low are NaN together where the range cannot be used.
    """

    symbol: str
    kind: Kind
    dates: Dates
    values: Floats
    problems: list[Problem] = field(default_factory=list)

    @cached_property
    def prices(self) -> pd.DataFrame:
        return self.price_table().cast(PRICES.schema).to_pandas(use_threads=False)

    @cached_property
    def quality(self) -> pd.DataFrame:
        return self.quality_table().to_pandas(use_threads=False)

    def price_table(self) -> pa.Table:
        """The text columns are dictionaries, which are quicker to write."""
        columns = [pa.array(each, from_pandas=bool(np.isnan(each.sum()))) for each in self.values.T]
        dates = pa.array(self.dates.astype("datetime64[ms]"))
        codes = pa.array(np.zeros(len(dates), dtype=np.int32))
        symbol, kind = (
            pa.DictionaryArray.from_arrays(codes, pa.array([text], pa.string()), safe=False)
            for text in (self.symbol, self.kind)
        )
        return pa.Table.from_arrays([symbol, dates, *columns, kind], PRICES.schema.names)

    def quality_table(self) -> pa.Table:
        dates = np.array([each.date for each in self.problems], dtype="datetime64[ms]")
        words = [[each[index] for each in self.problems] for index in (1, 2, 3)]
        return pa.table([[self.symbol] * len(dates), dates, *words], schema=QUALITY.schema)

    @classmethod
    def from_tables(cls, prices: pa.Table, quality: pa.Table) -> "Bars":
        dates = quality["date"].to_numpy().astype("datetime64[D]")
        words = (quality[name].to_pylist() for name in Problem._fields[1:])
        return cls(
            prices["symbol"][0].as_py(),
            prices["kind"][0].as_py(),
            prices["date"].to_numpy().astype("datetime64[D]"),
            np.column_stack([prices[name].to_numpy() for name in VALUE_FIELDS]),
            [Problem(*row) for row in zip(dates, *words, strict=True)],
        )


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    by_text = {(str(each.date), *each[1:]): each for each in problems}
    return [by_text[key] for key in sorted(by_text)]


def complete_adjusted(values: Floats) -> np.ndarray:
    """Fill missing adjusted closes at the day before's ratio to the close, so that those days have
    the close's own return. Returns the days filled."""
    known = ~np.isnan(values[:, ADJUSTED])
    if not known.any():
        return known
    source = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    ratio = values[source, ADJUSTED] / values[source, CLOSE]
    values[~known, ADJUSTED] = (ratio * values[:, CLOSE])[~known]
    return ~known
