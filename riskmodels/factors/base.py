"""What every kind of risk factor offers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.numerics import Dates, Floats, Ints, Texts
from varflow.riskmodels.factors.data import FactorGrid, MarketData, Point, Quotes
from varflow.riskmodels.factors.moves import MoveRule
from varflow.riskmodels.factors.risk_classes import RiskClass


class Factor(NamedTuple):
    """One market number that moves. A price is one factor for each `proxy` that positions give."""

    kind: str
    name: str
    point: Point = ()
    proxy: str = ""


class Axis(Protocol):
    """One dimension of a kind's points, as it is written in symbols and shocks."""

    def label(self, value: float) -> str: ...

    def parse(self, label: str) -> float | None: ...


class _Tenor:
    """A time in years, written "3M" or "10Y"."""

    def label(self, value: float) -> str:
        months = round(value * 12, 3)
        return f"{months / 12:g}Y" if months % 12 == 0 else f"{months:g}M"

    def parse(self, label: str) -> float | None:
        if found := re.fullmatch(r"(\d+(?:\.\d+)?)([MY])", label):
            return float(found[1]) / (12 if found[2] == "M" else 1)
        return None


TENOR: Axis = _Tenor()


@dataclass(frozen=True)
class QuoteRules:
    """How a source's quotes are read and checked."""

    percent: bool = False  # they are in percent, and are no traded prices with a daily range
    signed: bool = False  # they may be zero or negative, and are compared by their differences
    rescalable: bool = False  # a vendor may restate the whole history on another scale
    jumps: bool = True  # a large move is worth a finding
    by_tenor: bool = False  # one file has a column for each tenor, and tenors start and stop
    by_pair: bool = False  # each series is named by a pair of currencies
    by_contract: bool = False  # one file has a row for each date and futures contract
    lag: int = 0  # the trading days by which a quote is published late


class Bump(NamedTuple):
    """A sensitivity: the gain for a change of `size` in every level of a kind, to first order."""

    name: str
    size: float
    title: str
    meaning: str


class Beta(NamedTuple):
    """The `share` of a factor's move that a figure which was solved from a price takes.

    Beyond `years` to its expiry, the share falls with the root of time.
    """

    share: float = 1.0
    years: float = np.inf


class SourceOptions(Protocol):
    """The keys of a `[[sources]]` table that a kind may read."""

    @property
    def currency(self) -> str | None: ...

    @property
    def rates(self) -> str: ...

    @property
    def moves(self) -> str | None: ...


class Built(NamedTuple):
    """A name's series by point, which are none if no day is usable, and what to say of them.

    The `archive` has the series that instruments read on past dates, through `Market.past`.
    """

    points: Mapping[Point, Quotes]
    notices: tuple[Notice, ...] = ()
    archive: Mapping[str, Quotes] = {}


class DailyFactor(NamedTuple):
    """One factor on each day of a calendar but the first, with NaN and NaT before it is quoted."""

    levels: Floats
    moves: Floats
    quoted: Dates


class FactorKind:
    """A kind of risk factor, such as a price or a zero rate.

    Attributes
    ----------
    name
        The kind, as `scenario_moves` spells it.
    source_kind
        The `kind` of the `[[sources]]` that give it.
    axes
        The dimensions of its points. A stored series is named by them, as "UST 10Y" is.
    move
        LOG_RATIO or DIFFERENCE.
    quotes
        How its sources are read and checked.
    risk_class
        Its class for capital where the source states none, or "" for that of the prices beside it.
    sensitivity
        Its column in `positions`, `desks` and `sensitivities`, which a limit can cap.
    calendar_rank
        A book's days span the quotes of the highest rank that it holds. Those of 0 never count.
    is_price
        Whether `delta` and `gamma` are to it.
    not_a_price
        What to tell someone who holds one of its symbols as a share.
    """

    name: ClassVar[str]
    source_kind: ClassVar[str]
    axes: ClassVar[tuple[Axis, ...]] = ()
    move: ClassVar[MoveRule]
    quotes: ClassVar[QuoteRules]
    risk_class: ClassVar[str]
    sensitivity: ClassVar[Bump | None] = None
    calendar_rank: ClassVar[int] = 0
    is_price: ClassVar[bool] = False
    not_a_price: ClassVar[str] = "is market data, which cannot be held as a share"

    def for_source(self, options: SourceOptions) -> "FactorKind":
        """Return the kind that a source gives, where its keys choose between two."""
        return self

    def build(self, name: str, series: Mapping[Point, Quotes], options: SourceOptions) -> Built:
        """Turn one name's quotes, in the source's own units, into levels as decimals."""
        if not self.quotes.percent:
            return Built(series)
        return Built(
            {at: Quotes(q.dates, q.levels / 100, q.path / 100) for at, q in series.items()}
        )

    def grids(self, data: MarketData) -> Mapping[str, FactorGrid]:
        """Return the data of this kind, by name."""
        return data.grids.get(self.name, {})

    def resolve(self, name: str, data: MarketData, home: str, proxy: str = "") -> list[Factor]:
        """Return the factors of a name in a book kept in `home`, or raise InputError."""
        if name not in (grids := self.grids(data)):
            raise InputError(unknown(self.source_kind, name, grids))
        return [Factor(self.name, name, point) for point in grids[name].points]

    def sources(self, factor: Factor, data: MarketData, home: str) -> list[FactorGrid]:
        """Return the data that give a factor its level."""
        return [self.grids(data)[factor.name]]

    def daily(self, factor: Factor, data: MarketData, home: str, calendar: Dates) -> DailyFactor:
        """Put a factor on a calendar. A closed market keeps its last level."""
        return self.carried(self.grids(data)[factor.name].points[factor.point], calendar)

    def carried(self, quotes: Quotes, calendar: Dates) -> DailyFactor:
        quoted, levels, path = quotes.on(calendar)
        return DailyFactor(levels[1:], self.move.between(path[:-1], path[1:]), quoted[1:])

    def weights(self, points: Floats, at: Floats) -> tuple[Ints, Floats]:
        """Return the places among `points`, and their weights, that interpolate a grid `at` others.

        `points` are ascending, with a column for each axis. Both results are parts by len(at).
        This one is linear along one axis, and flat beyond its ends.
        """
        place = np.interp(at, points[:, 0], np.arange(len(points)))
        below = place.astype(np.int64)
        above = np.minimum(below + 1, len(points) - 1)
        return np.array([below, above]), np.array([1 - (place - below), place - below])

    def beta(self, factor: Factor, data: MarketData) -> Beta:
        return Beta()

    def shock(self, name: str, shock: float, level: float) -> float:
        """Return the move for a user's shock to the factor `name`, or raise InputError."""
        return self.move.of_shock(name, shock)

    def liquidity_floor(self, risk_class: RiskClass, currency: str, home: str) -> int:
        """Return the shortest liquidity horizon that the capital rules allow, in days.

        `currency` is the factor's own, or "" if it is not known.
        """
        return risk_class.level

    def label(self, name: str, point: Point) -> str:
        """Return a factor's name for people, in shocks and in the store: "AAPL" or "UST 10Y"."""
        if not any(point):
            return name
        return " ".join([name, *(axis.label(x) for axis, x in zip(self.axes, point, strict=True))])

    def locate(self, label: str) -> tuple[str, Point]:
        """Return the name and point that a label stands for."""
        name, *words = label.rsplit(" ", len(self.axes))
        parsed = [axis.parse(word) for axis, word in zip(self.axes, words, strict=False)]
        point = tuple(each for each in parsed if each is not None)
        return (name, point) if len(point) == len(self.axes) else (label, ())

    def names_in(self, symbol: str) -> list[str]:
        """Return the names of the factors that a stored series bears on."""
        return [self.locate(symbol)[0]]


class Need(NamedTuple):
    """Market data that some securities need: one name each, or "" where one needs none.

    Prices come with their `proxies`. With `by_currency`, the names are currencies, and each stands
    for the curve that discounts it. If that is `optional`, a currency with no curve reads as 0.
    """

    kind: FactorKind
    names: Texts
    proxies: Texts | None = None
    by_currency: bool = False
    optional: bool = False
