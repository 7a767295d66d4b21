"""What reading a price file gives."""

from dataclasses import dataclass, field

from varflow.data.config.sources import Kind
from varflow.data.market.bars import Bars
from varflow.data.readers.prices.records import Records


@dataclass(frozen=True, eq=False)
class OneDay:
    """A file's records of a single day, each with its symbol, to be joined with other days'."""

    file: str
    kind: Kind
    symbols: list[str]
    records: Records


@dataclass
class PriceFile:
    """A symbol is in `series`, or in `failures` with one message. `inferred` is in words.

    A grid that `joins_others` and holds a single day gives `day` in their place.
    """

    series: dict[str, Bars] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    inferred: list[str] = field(default_factory=list)
    day: OneDay | None = None
