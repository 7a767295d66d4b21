"""The stored series that books may hold, as the market data of each kind of risk factor."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from varflow.data.config.factors import FactorOptions
from varflow.data.config.sources import SOURCE_KINDS
from varflow.data.market.bars import CLOSE, Bars
from varflow.data.market.exchanges import listing_currency
from varflow.riskmodels.capital.liquidity import RiskClassOverrides
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.factors.base import FactorKind
from varflow.riskmodels.factors.data import FactorGrid, MarketData, Point, Quotes
from varflow.riskmodels.factors.fx import major_unit
from varflow.riskmodels.factors.registry import FACTOR_KINDS
from varflow.riskmodels.factors.risk_classes import RiskClassOverride

DEFAULT_CURRENCY = "USD"
_NO_OPTIONS = FactorOptions()
_A_YIELD = 'is a yield; hold a bond on a source with kind = "curve"'


@dataclass(frozen=True, eq=False)
class SourceSeries:
    """The `series` that books may hold, in the order of their sources, and what those say of each.

    `failures` has the symbols that could not be read.
    """

    series: Mapping[str, Bars]
    options: Mapping[str, FactorOptions]
    failures: Iterable[str] = ()
    notices: list[Notice] = field(default_factory=list)

    @cached_property
    def data(self) -> MarketData:
        unusable = {symbol: f"the prices of {symbol} could not be read" for symbol in self.failures}
        by_name: dict[tuple[FactorKind, str], dict[Point, str]] = defaultdict(dict)
        for symbol, bars in self.series.items():
            kind = self._kind(symbol)
            if why := _A_YIELD if kind is None else kind.not_a_price:
                unusable[symbol] = f"{symbol} {why}"
            if not len(bars.dates):
                unusable[symbol] = f"{symbol} has no prices up to the as-of date"
            elif kind is not None:
                name, point = kind.locate(symbol)
                by_name[kind, name][point] = symbol
        grids: dict[str, dict[str, FactorGrid]] = {name: {} for name in FACTOR_KINDS}
        for (kind, name), symbols in by_name.items():
            if (grid := self._grid(kind, name, symbols)).points:
                grids[kind.name][name] = grid
        return MarketData(grids, unusable)

    def symbols(self) -> set[str]:
        """Return the names that a position may give."""
        named = (name for grids in self.data.grids.values() for name in grids)
        return {*self.series, *self.failures, *named}

    def home_currency(self, name: str, stated: str | None) -> tuple[str, list[Notice]]:
        """Return a book's currency: as stated, or else the only one that the sources name."""
        if stated:
            return stated, []
        named = {major_unit(each.currency)[0] for each in self.options.values() if each.currency}
        currency = next(iter(named)) if len(named) == 1 else DEFAULT_CURRENCY
        text = f"{name} states no `currency`, so it is kept in {currency}"
        return currency, [(warning if len(named) > 1 else note)("currency_assumed", name, text)]

    def risk_classes(self) -> RiskClassOverrides:
        """Return what each symbol's source says of its risk class and liquidity horizon."""
        found: dict[tuple[str, str], RiskClassOverride] = {}
        for symbol, options in self.options.items():
            override = RiskClassOverride(options.risk_class, options.liquidity_horizon)
            kind = self._kind(symbol) if symbol in self.series else None
            if kind is not None and any(override):
                found |= {(kind.name, name): override for name in kind.names_in(symbol)}
        return found

    def _kind(self, symbol: str) -> FactorKind | None:
        kind = SOURCE_KINDS[self.series[symbol].kind]
        return kind and kind.for_source(self.options.get(symbol, _NO_OPTIONS))

    def _grid(self, kind: FactorKind, name: str, symbols: Mapping[Point, str]) -> FactorGrid:
        *_, last = symbols.values()
        options = self.options.get(last, _NO_OPTIONS)
        quotes = {point: _quotes(self.series[symbol]) for point, symbol in symbols.items()}
        built = kind.build(name, quotes, options)
        self.notices.extend(built.notices)
        is_index = self.series[last].kind == "return"
        stated = {
            point: self.options.get(symbol, options).beta for point, symbol in symbols.items()
        }
        betas = {point: beta for point, beta in stated.items() if beta is not None}
        stored = tuple(symbols.values())
        currency = options.currency or ""
        listed_in = listing_currency(name)
        return FactorGrid(
            built.points,
            currency,
            is_index,
            stored,
            options.rates,
            betas,
            listed_in,
            archive=built.archive,
        )


def _quotes(bars: Bars) -> Quotes:
    dates = bars.dates.astype("datetime64[D]", copy=False)
    return Quotes(dates, bars.values[:, CLOSE], bars.steady.levels)
