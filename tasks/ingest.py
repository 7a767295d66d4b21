"""The ingest stage: read every source, and join what it holds to the stored history."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from varflow.data.config.sources import Source
from varflow.data.market.bars import CLOSE, Bars
from varflow.data.market.merge import merge
from varflow.data.market.quality import jump_warnings
from varflow.data.market.staleness import stale_notice
from varflow.data.readers.curves import curve_of
from varflow.data.sources import downloads
from varflow.data.sources.reading import Input, inputs_of
from varflow.data.store.archive import PriceArchive
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, note
from varflow.tasks.runtime.fingerprints import fingerprint


@dataclass
class Ingested:
    """`symbols` gives each usable symbol's origin, and `sources` its source. One whose download
    failed is served from the stored history, and is among the `failures` too."""

    symbols: dict[str, str] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict, repr=False)  # a URL may hold a key
    failures: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class _Read:
    bars: Bars
    source: Source
    origin: str


def ingest_sources(
    sources: Sequence[Source],
    archive: PriceArchive,
    as_of: date | None,
    progress: Callable[[str], None],
) -> Ingested:
    ingested = Ingested()
    read: dict[str, _Read] = {}
    fallen_back: list[_Read] = []
    for source in sources:
        for each in inputs_of(source):
            progress(f"Reading {each.origin}")
            symbols = _read_input(each, source, read, ingested)
            if source.path is None and symbols:
                archive.remember_origin(_identity(source), symbols)
            elif source.path is None:
                known = archive.symbols_from(_identity(source))
                fallen_back += [_Read(archive.load(name), source, each.origin) for name in known]

    merged = []
    for symbol, fresh in read.items():
        if symbol not in ingested.failures:
            try:
                merged.append(_with_history(fresh, archive, ingested))
            except InputError as error:
                ingested.failures[symbol] = str(error)
    archive.save(each.bars for each in merged)
    stored = [*fallen_back, *merged]
    ingested.symbols = {each.bars.symbol: each.origin for each in stored}
    ingested.sources = {each.bars.symbol: each.source for each in stored}
    ingested.notices += [*_staleness(stored, as_of), *jump_warnings(each.bars for each in stored)]
    return ingested


def _identity(source: Source) -> str:
    """A hash, since an address may hold a key."""
    return fingerprint(source.url, source.yahoo, source.symbol, source.column)


def _read_input(
    each: Input, source: Source, read: dict[str, _Read], ingested: Ingested
) -> list[str]:
    """Add an input's series to `read`, and return their symbols."""
    try:
        prices, ingested.inputs[each.origin] = each.read()
    except InputError as error:
        ingested.failures[each.symbol] = str(error)
        return []
    ingested.failures |= prices.failures
    if prices.inferred:
        text = f"{each.origin}: inferred {'; '.join(prices.inferred)}"
        ingested.notices.append(note("inferred", each.origin, text))
    for symbol, bars in prices.series.items():
        try:
            fresh = _Read(bars, source, each.origin)
            read[symbol] = _joined(read[symbol], fresh) if symbol in read else fresh
        except InputError as error:
            ingested.failures[symbol] = str(error)
    return list(prices.series)


def _joined(first: _Read, second: _Read) -> _Read:
    """One symbol may come in several files, a year each for instance, if they agree."""
    old, new = first.bars, second.bars
    shared, old_days, new_days = np.intersect1d(old.dates, new.dates, return_indices=True)
    differs = ~np.isclose(old.values[old_days, CLOSE], new.values[new_days, CLOSE], 1e-6, 0)
    if differs.any() or old.kind != new.kind:
        about = f"the close on {shared[differs][0]}" if differs.any() else "its kind"
        raise InputError(
            f"{first.origin} and {second.origin} both give {new.symbol}, and differ on {about}; "
            "remove one, or give it another `symbol`"
        )
    bars, _ = merge(old, new, second.origin)
    return _Read(bars, second.source, f"{first.origin}, {second.origin}")


def _with_history(fresh: _Read, archive: PriceArchive, ingested: Ingested) -> _Read:
    bars = fresh.bars
    if archive.holds(bars.symbol) and not fresh.source.replace:
        bars, warnings = merge(archive.load(bars.symbol), bars, fresh.origin)
        ingested.notices += warnings
    return _Read(bars, fresh.source, fresh.origin)


def _staleness(stored: Sequence[_Read], as_of: date | None) -> Iterator[Notice]:
    """Against the as-of date if there is one; else a download against today, and a file against
    the newest of the series."""
    newest = max((each.bars.dates[-1] for each in stored), default=None)
    now = downloads.now()
    for each in _without_ended_tenors(stored):
        day = np.datetime64(as_of or (newest if each.source.path else now.date()), "D")
        if notice := stale_notice(each.bars, each.source, day, now):
            yield notice


def _without_ended_tenors(stored: Sequence[_Read]) -> Iterator[_Read]:
    """A curve is as fresh as its freshest tenor, since tenors start and stop."""
    tenors = sorted((e for e in stored if e.bars.kind == "curve"), key=lambda e: e.bars.dates[-1])
    last = {curve_of(each.bars.symbol)[0]: each.bars.dates[-1] for each in tenors}
    yield from (each for each in stored if each.bars.kind != "curve")
    yield from (e for e in tenors if e.bars.dates[-1] == last[curve_of(e.bars.symbol)[0]])
