"""Reading and downloading what the `[[sources]]` hold at present. It writes nothing."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd

from varflow.data.config.sources import DateOrder, Source
from varflow.data.readers.kinds import read_series
from varflow.data.readers.prices.price_file import PriceFile
from varflow.data.readers.prices.reader import file_symbol, price_grid
from varflow.data.readers.tabular.dating import order_in_names
from varflow.data.readers.tabular.grid import read_bytes
from varflow.data.readers.tabular.typed import frame_grid
from varflow.data.sources.addresses import file_name
from varflow.data.sources.closing import Closing
from varflow.data.sources.downloads import Download
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice

_DOWNLOADS_AT_ONCE = 8
_MOST_FILES_ANNOUNCED = 20


@dataclass
class Input:
    """A file or download, with its `prices` and SHA-256, or else its `failure`.

    `symbol` is the best guess at what it holds, under which a failure is listed. `closing` is set
    for a download that tells its market's hours.
    """

    source: Source
    origin: str
    symbol: str
    prices: PriceFile = field(default_factory=PriceFile)
    digest: str | None = None
    failure: str | None = None
    closing: Closing | None = None
    notices: list[Notice] = field(default_factory=list)


Reading = list[Input]


def read_sources(
    sources: Sequence[Source],
    progress: Callable[[str], None],
    as_of: date | None = None,
    *,
    threads: int = 1,
) -> Reading:
    """Every file and download, read in parallel and listed in the sources' order.

    It needs no lock. Files are read on so many `threads`.
    """
    inputs = [each for source in sources for each in _inputs_of(source)]
    files = [each for each in inputs if each.source.path]
    orders = _orders_by_folder([Path(each.origin) for each in files])
    if len(files) > _MOST_FILES_ANNOUNCED:
        progress(f"Reading {len(files):,} files")
    downloads, readers = ThreadPoolExecutor(_DOWNLOADS_AT_ONCE), ThreadPoolExecutor(threads)
    started: list[Download] = []
    try:
        jobs = []
        for each in inputs:
            if not each.source.path or len(files) <= _MOST_FILES_ANNOUNCED:
                progress(f"Reading {each.origin}")
            if each.source.path:
                order = orders[Path(each.origin).parent]
                jobs.append(readers.submit(_read_file, each, order))
            else:
                started.append(download := Download(each.source, as_of))
                jobs.append(downloads.submit(_read_download, each, download, progress))
        for each, job in zip(inputs, jobs, strict=True):
            try:
                job.result()
            except InputError as error:
                each.failure = str(error)
    finally:
        for download in started:  # or an interrupt would wait for Yahoo's late close
            download.abandon()
        for pool in (readers, downloads):
            pool.shutdown(wait=False, cancel_futures=True)
    return inputs


def matching_files(pattern: Path) -> list[Path]:
    """Folders that exist are taken literally, so brackets in their names are no pattern."""
    if pattern.exists():
        return [pattern]
    folder = next(parent for parent in pattern.parents if parent.is_dir())
    found = folder.glob(str(pattern.relative_to(folder)))
    # Excel's lock files, and the shadows that macOS leaves on shared drives, are not prices.
    return sorted(
        path for path in found if path.is_file() and not path.name.startswith(("~$", "."))
    )


def _inputs_of(source: Source) -> Iterator[Input]:
    if source.path is not None:
        for path in matching_files(source.path) or [source.path]:
            yield Input(source, str(path), source.symbol or file_symbol(path))
    else:
        origin = Download(source).origin
        named = source.symbol or source.yahoo or file_symbol(file_name(str(source.url)))
        yield Input(source, origin, named or origin)


def _orders_by_folder(paths: Sequence[Path]) -> dict[Path, DateOrder | None]:
    names = defaultdict(list)
    for path in paths:
        names[path.parent].append(path.name)
    return {folder: order_in_names(each) for folder, each in names.items()}


def _read_file(each: Input, name_order: DateOrder | None) -> None:
    path, source = Path(each.origin), each.source
    if not path.exists() and any(char in path.name for char in "*?"):
        raise InputError(f"no file matches {path}")
    content = read_bytes(path)
    grid = price_grid(content, each.origin, source)
    grid.name_order = name_order
    grid.joins_others = not source.quotes.by_pair
    each.prices = read_series(grid, source, file_symbol(path))
    each.digest = hashlib.sha256(content).hexdigest()


def _read_download(each: Input, download: Download, progress: Callable[[str], None]) -> None:
    got = download.fetch(progress)
    if isinstance(got.content, pd.DataFrame):
        grid, content = frame_grid(got.content, each.origin), got.content.to_numpy(float).tobytes()
    else:
        grid, content = price_grid(got.content, each.origin, each.source), got.content
    prices = read_series(grid, each.source, each.symbol)
    series = {symbol: got.finished(bars) for symbol, bars in prices.series.items()}
    each.prices, each.digest = replace(prices, series=series), hashlib.sha256(content).hexdigest()
    each.closing = got.closing
    each.notices = [notice for bars in series.values() for notice in got.notices(bars)]
