"""Which reader takes a source, by its `kind`."""

from collections.abc import Callable

from varflow.data.config.sources import Kind, Source
from varflow.data.readers.curves import curve_from_grid
from varflow.data.readers.prices.reader import PriceFile, prices_from_grid
from varflow.data.readers.tabular.grid import Grid

_READERS: dict[Kind | None, Callable[[Grid, Source, str], PriceFile]] = {"curve": curve_from_grid}


def read_series(grid: Grid, source: Source, default_symbol: str) -> PriceFile:
    """Every series in a grid. One that the grid does not name is called `default_symbol`."""
    return _READERS.get(source.kind, prices_from_grid)(grid, source, default_symbol)
