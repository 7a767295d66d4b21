"""Which origin reads what the configuration names."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from varflow.data.config.locations import Address, Location, Patience
from varflow.data.config.sources import Source
from varflow.data.sources.origins.base import Origin
from varflow.data.sources.origins.file import Files
from varflow.data.sources.origins.object_store import ObjectStore
from varflow.data.sources.origins.public import Published
from varflow.data.sources.origins.sql import Database
from varflow.data.sources.origins.url import Url
from varflow.data.sources.origins.yahoo import Yahoo


def origin_at(location: Location, patience: Patience, as_of: date | None = None) -> Origin:
    """Return the origin of a `path` or any key like it. Nothing is read yet."""
    if isinstance(location, Path):
        return Files(location, patience)
    if not isinstance(location, Address):
        return Database(location, patience, as_of or date.today())
    return Url(location.text, patience) if location.is_web else ObjectStore(location, patience)


def origin_of(
    source: Source, as_of: date | None = None, progress: Callable[[str], None] = lambda _: None
) -> Origin:
    """Return the origin of a source, which names one ticker at most."""
    if source.path is not None:
        return origin_at(source.path, source, as_of)
    if source.url is not None:
        return Url(source.url, source, source.headers, (source.symbol, source.column))
    return Published(source) if source.public else Yahoo(source, as_of, progress)
