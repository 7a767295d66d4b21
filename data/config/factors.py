"""The keys that say what a source's series are to a book."""

from varflow.data.config.base import Section


class FactorOptions(Section):
    """A source as a book's risk factor. With `forecast` off it is market data alone."""

    forecast: bool = True
