"""Everything that one `[[sources]]` entry holds at present."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from varflow.data.config.sources import Source
from varflow.data.readers.kinds import read_series
from varflow.data.readers.prices.reader import PriceFile, file_symbol, price_grid
from varflow.data.readers.tabular.grid import read_bytes
from varflow.data.readers.tabular.typed import frame_grid
from varflow.data.sources.addresses import without_secrets
from varflow.data.sources.downloads import fetch_url, fetch_yahoo, finished_only, with_retries
from varflow.riskmodels.core.errors import InputError


@dataclass(frozen=True)
class Input:
    """A file or download. `read` gives its prices and its SHA-256, or raises InputError.

    `symbol` is the best guess at what it holds, under which a failure to read it is listed.
    """

    origin: str
    symbol: str
    read: Callable[[], tuple[PriceFile, str]]


def inputs_of(source: Source) -> Iterator[Input]:
    if source.yahoo is not None:
        symbol = source.symbol or source.yahoo
        origin = f"yahoo:{source.yahoo}"
        yield Input(origin, symbol, partial(_read_yahoo, source, origin, symbol))
    elif source.url is not None:
        origin = without_secrets(source.url)
        symbol = source.symbol or file_symbol(PurePosixPath(urlsplit(source.url).path)) or origin
        yield Input(origin, symbol, partial(_read_url, source, origin, symbol))
    elif source.path is not None:
        for path in _matches(source.path) or [source.path]:
            yield Input(
                str(path), source.symbol or file_symbol(path), partial(_read_file, path, source)
            )


def _matches(pattern: Path) -> list[Path]:
    """Folders that exist are taken literally, so brackets in their names are no pattern."""
    if pattern.exists():
        return [pattern]
    folder = next(parent for parent in pattern.parents if parent.is_dir())
    found = folder.glob(str(pattern.relative_to(folder)))
    # Excel's lock files, and the shadows that macOS leaves on shared drives, are not prices.
    return sorted(
        path for path in found if path.is_file() and not path.name.startswith(("~$", "."))
    )


def _read_file(path: Path, source: Source) -> tuple[PriceFile, str]:
    if not path.exists() and any(char in path.name for char in "*?"):
        raise InputError(f"no file matches {path}")
    content = read_bytes(path)
    grid = price_grid(content, str(path), source)
    return read_series(grid, source, file_symbol(path)), _digest(content)


def _read_url(source: Source, origin: str, symbol: str) -> tuple[PriceFile, str]:
    content = with_retries(source, origin, lambda: fetch_url(source, origin))
    prices = read_series(price_grid(content, origin, source), source, symbol)
    return _finished(prices, source), _digest(content)


def _read_yahoo(source: Source, origin: str, symbol: str) -> tuple[PriceFile, str]:
    frame = with_retries(source, origin, lambda: fetch_yahoo(source))
    prices = read_series(frame_grid(frame, origin), source, symbol)
    zone = getattr(frame.index.tz, "key", None) or getattr(frame.index.tz, "zone", None)
    return _finished(prices, source, zone), _digest(frame.to_numpy(float).tobytes())


def _finished(prices: PriceFile, source: Source, zone: str | None = None) -> PriceFile:
    series = {symbol: finished_only(bars, source, zone) for symbol, bars in prices.series.items()}
    return replace(prices, series=series)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
