"""Which reader takes a source, by its `kind`."""

from varflow.data.config.sources import Source
from varflow.data.readers.curves import curve_from_grid
from varflow.data.readers.futures import contracts_from_grid
from varflow.data.readers.fx import as_exchange_rates
from varflow.data.readers.prices.price_file import PriceFile
from varflow.data.readers.prices.reader import prices_from_grid
from varflow.data.readers.tabular.grid import Grid


def read_series(grid: Grid, source: Source, default_symbol: str) -> PriceFile:
    """Every series in a grid. One that the grid does not name is called `default_symbol`."""
    if source.quotes.by_contract:
        return contracts_from_grid(grid, source)
    if source.quotes.by_tenor:
        return curve_from_grid(grid, source, default_symbol)
    prices = prices_from_grid(grid, source, default_symbol)
    return as_exchange_rates(prices, source, grid.name) if source.quotes.by_pair else prices
