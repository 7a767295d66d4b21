"""Reading and downloading what the `[[sources]]` hold at present. It writes nothing."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import PurePosixPath

from varflow.data.config.sources import DateOrder, Source
from varflow.data.readers.kinds import read_series
from varflow.data.readers.prices.price_file import PriceFile
from varflow.data.readers.prices.reader import price_grid
from varflow.data.readers.tabular.dating import order_in_names
from varflow.data.sources import downloads
from varflow.data.sources.closing import Closing, trades_at_weekends
from varflow.data.sources.origins.base import Content, Origin
from varflow.data.sources.origins.public import Published
from varflow.data.sources.origins.registry import origin_of
from varflow.data.sources.origins.yahoo import UnknownTicker
from varflow.data.store.archive import PriceArchive
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice

DOWNLOADS_AT_ONCE = 8
_MOST_INPUTS_ANNOUNCED = 20


@dataclass
class Input:
    """One file of an origin, with its `prices` and SHA-256, or else its `failure`.

    `name` is the file's, and `symbol` is the best guess at what it holds, under which a failure is
    listed. `place` counts the `[[sources]]` from 1. `closing` and `currency` are set for a download
    that tells them, and `is_unknown` if its vendor has no such ticker.
    """

    source: Source
    origin: Origin
    name: str
    symbol: str
    prices: PriceFile = field(default_factory=PriceFile)
    place: int | None = None
    digest: str | None = None
    failure: str | None = None
    is_unknown: bool = False
    closing: Closing | None = None
    currency: str | None = None
    notices: list[Notice] = field(default_factory=list)

    @property
    def identity(self) -> str:
        return self.origin.identity(self.name)


Reading = list[Input]


def read_sources(
    sources: Sequence[Source],
    progress: Callable[[str], None],
    as_of: date | None = None,
    *,
    threads: int = 1,
    archive: PriceArchive | None = None,
) -> Reading:
    """Return every file and download, read in parallel and listed in the sources' order.

    It needs no lock. Local files are read on so many `threads`. A publisher is not asked again for
    the years that the `archive` holds.
    """
    wanted = [
        (single, origin_of(single, as_of, progress), place)
        for place, source in enumerate(sources, start=1)
        for single in source.by_ticker()
    ]
    for _, origin, _ in wanted:
        if archive and isinstance(origin, Published):
            origin.stored_until = archive.last_day_from(origin.identity(origin.name))
    remote = ThreadPoolExecutor(DOWNLOADS_AT_ONCE)
    local = ThreadPoolExecutor(threads)
    try:
        inputs = [
            each for listed in remote.map(lambda x: _inputs_of(*x), wanted) for each in listed
        ]
        orders = _orders_by_folder(inputs)
        if len(inputs) > _MOST_INPUTS_ANNOUNCED:
            progress(f"Reading {len(inputs):,} files and downloads")
        jobs = []
        for each in inputs:
            if len(inputs) <= _MOST_INPUTS_ANNOUNCED:
                progress(f"Reading {each.name}")
            if each.failure is None:
                pool = remote if each.origin.is_remote else local
                jobs.append(pool.submit(_read, each, orders[PurePosixPath(each.name).parent]))
        for job in jobs:
            job.result()
    finally:
        for _, origin, _ in wanted:  # or an interrupt would wait for Yahoo's late close
            origin.abandon()
        for pool in (local, remote):
            pool.shutdown(wait=False, cancel_futures=True)
    return inputs


def _inputs_of(source: Source, origin: Origin, place: int) -> list[Input]:
    failure = None
    try:
        names = origin.list()
    except InputError as error:
        names = [origin.name]
        failure = str(error)
    return [
        Input(
            source, origin, name, source.symbol or origin.symbol(name), place=place, failure=failure
        )
        for name in names
    ]


def _orders_by_folder(inputs: Sequence[Input]) -> dict[PurePosixPath, DateOrder | None]:
    names = defaultdict(list)
    for path in (PurePosixPath(each.name) for each in inputs):
        names[path.parent].append(path.name)
    return {folder: order_in_names(each) for folder, each in names.items()}


def _read(each: Input, name_order: DateOrder | None) -> None:
    source = each.source
    asked_at = downloads.now()
    try:
        content = each.origin.read(each.name)
        grid = price_grid(content.data, each.name, source)
        if source.is_download:
            prices = read_series(grid, source, each.symbol)
            _take_download(each, prices, replace(content, asked_at=content.asked_at or asked_at))
        else:
            grid.name_order = name_order
            grid.joins_others = not source.quotes.by_pair
            each.prices = read_series(grid, source, each.origin.symbol(each.name))
        each.digest = hashlib.sha256(content.data).hexdigest()
    except InputError as error:
        each.failure = str(error)
        each.is_unknown = isinstance(error, UnknownTicker)


def _take_download(each: Input, prices: PriceFile, content: Content) -> None:
    """Keep the bars that were finished when the vendor was asked, and what else it told."""
    assert content.asked_at is not None
    series = {}
    for symbol, bars in prices.series.items():
        closing = content.closing or Closing.of(each.source, None, trades_at_weekends(bars.dates))
        series[symbol] = closing.finished_only(bars, content.asked_at)
        if content.blank_day:
            each.notices.append(
                downloads.late_close(series[symbol], each.source, content.blank_day)
            )
    each.prices = replace(prices, series=series)
    each.closing = content.closing
    each.currency = content.currency
