"""Which reader takes a source, by its `kind`."""

from varflow.data.config.sources import Source
from varflow.data.readers.curves import curve_from_grid
from varflow.data.readers.fx import as_exchange_rates
from varflow.data.readers.prices.reader import PriceFile, prices_from_grid
from varflow.data.readers.tabular.grid import Grid


def _exchange_rates(grid: Grid, source: Source, default_symbol: str) -> PriceFile:
    return as_exchange_rates(prices_from_grid(grid, source, default_symbol), source, grid.name)


def read_series(grid: Grid, source: Source, default_symbol: str) -> PriceFile:
    """Every series in a grid. One that the grid does not name is called `default_symbol`."""
    readers = {"curve": curve_from_grid, "fx": _exchange_rates}
    kind = source.kind or ("fx" if source.base or source.pair else "price")
    return readers.get(kind, prices_from_grid)(grid, source, default_symbol)
