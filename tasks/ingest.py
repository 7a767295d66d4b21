"""The ingest stage: join what the sources hold to the stored history, correct it and check it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np

from varflow.data.config.sources import Source
from varflow.data.market.alarms import DEFAULT_LOOKBACK, FindingKey, finding_keys, finding_warnings
from varflow.data.market.bars import Bars, same_prices
from varflow.data.market.corrections import Correction, corrected, unused
from varflow.data.market.false_days import without_future
from varflow.data.market.merge import merge
from varflow.data.market.quality import inspected
from varflow.data.market.renames import renamed
from varflow.data.market.staleness import missed_days
from varflow.data.readers.corrections import read_corrections
from varflow.data.sources import downloads, gathering
from varflow.data.sources.freshness import stale_notices
from varflow.data.sources.gathering import Fresh
from varflow.data.sources.reading import Input, Reading, read_sources
from varflow.data.store.archive import PriceArchive
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.factors.fx import currency_code, major_unit


@dataclass
class Ingested:
    """The usable symbols: each one's corrected bars in `series`, its origin in `symbols`, and its
    source in `sources`. One whose download failed is served from the stored history, and is among
    the `failures` too. `inputs` has the SHA-256 of each file and download, and `places` the
    number of each symbol's `[[sources]]` table."""

    series: dict[str, Bars] = field(default_factory=dict, repr=False)
    symbols: dict[str, str] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict, repr=False)  # a URL may hold a key
    places: dict[str, int | None] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def add(self, later: "Ingested") -> None:
        self.series |= later.series
        self.symbols |= later.symbols
        self.sources |= later.sources
        self.places |= later.places
        self.failures |= later.failures
        self.inputs |= later.inputs
        self.notices += later.notices


@dataclass(frozen=True, eq=False)
class _Stored:
    """A symbol's whole history, and the findings that it had before; None if it is new."""

    bars: Bars
    known: set[FindingKey] | None
    fresh: Fresh | None = None
    changed: bool = True


def ingest_sources(
    sources: Sequence[Source],
    archive: PriceArchive,
    as_of: date | None,
    progress: Callable[[str], None],
    *,
    reading: Reading | None = None,
    corrections: Path | None = None,
    lookback: int = DEFAULT_LOOKBACK,
) -> Ingested:
    """Add the sources' prices to the archive, under the store's lock.

    `reading` is what `read_sources` gave beforehand, outside the lock. `lookback` is the number of
    returns on which the next forecast rests: a suspect day among them is warned of on every run.
    """
    ingested = Ingested()
    listed = _listed_corrections(corrections, ingested)
    if reading is None:
        reading = read_sources(sources, progress, as_of, threads=archive.threads, archive=archive)
    ingested.inputs |= {each.name: each.digest for each in reading if each.digest}
    series = [
        one for each in gathering.with_days_joined(reading) for one in _series(each, ingested)
    ]

    origins = archive.origins()
    merged: dict[str, _Stored] = {}
    named = gathering.by_symbol(series, origins)
    for symbol, parts in named.items():
        if symbol not in ingested.failures:
            try:
                fresh = gathering.joined(parts)
                stored = _with_history(fresh, archive, origins, {*named, *merged}, ingested)
                merged[stored.bars.symbol] = stored
            except InputError as error:
                ingested.failures[symbol] = str(error)
    archive.save(each.bars for each in merged.values() if each.changed)
    archive.save_origins({name: e.fresh.identity for name, e in merged.items() if e.fresh})

    usable = [*_fallen_back(reading, merged, archive), *merged.values()]
    _review(usable, listed, as_of, lookback, ingested)
    inputs = {each.bars.symbol: each.fresh.input for each in usable if each.fresh}
    _take_currencies(inputs, archive, ingested)
    stale = list(stale_notices(ingested.series, inputs, as_of))
    ended = _join_renamed(listed, ingested)
    ingested.notices += [each for each in stale if each.subject not in ended]
    ingested.notices += _unmatched(listed, archive, ingested)
    return ingested


def ingest_stored(
    symbols: Iterable[str],
    archive: PriceArchive,
    as_of: date | None,
    corrections: Path | None = None,
    lookback: int = DEFAULT_LOOKBACK,
) -> Ingested:
    """Symbols that no source gives, from the archive. They have no entry in `sources`."""
    ingested = Ingested()
    listed = _listed_corrections(corrections, ingested)
    _review([_from_archive(name, archive) for name in symbols], listed, as_of, lookback, ingested)
    _join_renamed(listed, ingested)
    ingested.notices += _unmatched(listed, archive, ingested)
    return ingested


def _listed_corrections(path: Path | None, ingested: Ingested) -> dict[str, list[Correction]]:
    listed = defaultdict(list)
    if path is not None:
        corrections, ingested.inputs[str(path)] = read_corrections(path)
        for each in corrections:
            listed[each.symbol].append(each)
    return listed


def _series(each: Input, ingested: Ingested) -> Iterator[Fresh]:
    """An input's series. What else it has to say goes to `ingested`."""
    if each.failure is not None:
        ingested.failures[each.symbol] = each.failure
    ingested.failures |= each.prices.failures
    if each.prices.inferred:
        text = f"{each.name}: inferred {'; '.join(each.prices.inferred)}"
        ingested.notices.append(note("inferred", each.name, text))
    for symbol, bars in each.prices.series.items():
        try:
            yield Fresh(without_future(bars, downloads.now()), each, each.name)
        except InputError as error:
            ingested.failures[symbol] = f"{each.name}: {error}"


def _with_history(
    fresh: Fresh,
    archive: PriceArchive,
    origins: dict[str, str],
    taken: set[str],
    ingested: Ingested,
) -> _Stored:
    symbol, source = fresh.bars.symbol, fresh.input.source
    if source.replace or not archive.holds(symbol):
        return _Stored(fresh.bars, None, fresh)
    stored = _from_archive(symbol, archive)
    same_source = origins.get(symbol) == fresh.identity or bool(source.symbol or source.yahoo)
    if not same_source and gathering.is_another(stored.bars, fresh.bars):
        name = fresh.name_by_file
        if name is None or name in taken:
            raise InputError(
                f"{fresh.origin}: {symbol} does not match the stored history of that name, which "
                "came from elsewhere; give it another `symbol` (--symbol), or discard the stored "
                "one with `replace` (--replace)"
            )
        text = f"{fresh.origin}: its series is named {name}, as the stored {symbol} is another"
        ingested.notices.append(warning("renamed", name, text))
        return _with_history(fresh.renamed(name), archive, origins, taken | {name}, ingested)
    bars, warnings = merge(stored.bars, fresh.bars, fresh.origin, _currency(fresh))
    ingested.notices += warnings
    same = same_prices(bars, stored.bars) and bars.quality_table() == stored.bars.quality_table()
    return _Stored(bars, stored.known, fresh, changed=stored.changed or not same)


def _currency(fresh: Fresh) -> str:
    return fresh.input.source.currency or fresh.input.currency or ""


def _from_archive(symbol: str, archive: PriceArchive) -> _Stored:
    """A future date is a fault of a source, which says so for as long as it has it."""
    loaded = archive.load(symbol)
    bars = replace(loaded, problems=[e for e in loaded.problems if e.problem != "future_date"])
    bars = without_future(bars, downloads.now())
    changed = len(bars.problems) != len(loaded.problems) or len(bars.dates) < len(loaded.dates)
    return _Stored(bars, finding_keys(loaded), changed=changed)


def _fallen_back(
    reading: Reading, merged: dict[str, _Stored], archive: PriceArchive
) -> Iterator[_Stored]:
    """Remember what each remote origin gave, and serve that from the archive when it fails."""
    gave = defaultdict(list)
    for symbol, each in merged.items():
        if each.fresh:
            gave[each.fresh.input.origin].append(symbol)
    inputs = defaultdict(list)
    for read in reading:
        if read.origin.is_remote:
            inputs[read.origin].append(read)
    for origin, files in inputs.items():
        identity = origin.identity(origin.name)
        failed = next((each for each in files if not (each.prices.series or each.prices.day)), None)
        if failed is None:
            archive.remember_origin(identity, gave[origin] or list(files[0].prices.series))
            continue
        for symbol in archive.symbols_from(identity):
            if symbol not in merged:
                stored = _from_archive(symbol, archive)
                yield replace(stored, fresh=Fresh(stored.bars, failed, failed.name))


def _take_currencies(inputs: dict[str, Input], archive: PriceArchive, ingested: Ingested) -> None:
    """Give each price the currency that its vendor states, or last stated if it is down today."""
    known = archive.currencies()
    told = {}
    for symbol, source in ingested.sources.items():
        currency = known.get(symbol) if inputs[symbol].failure else inputs[symbol].currency
        if not currency or ingested.series[symbol].kind != "price":
            continue
        told[symbol] = currency = currency_code(currency)
        if source.currency is None:
            ingested.sources[symbol] = source.model_copy(update={"currency": currency})
        elif major_unit(source.currency) != major_unit(currency):
            text = (
                f"{symbol} is taken to be in {source.currency}, as its source says, but the vendor "
                f"quotes it in {currency}; remove `currency` from the source to follow the vendor"
            )
            ingested.notices.append(warning("currency_disputed", symbol, text))
    archive.save_currencies(told)


def _review(
    usable: Sequence[_Stored],
    corrections: dict[str, list[Correction]],
    as_of: date | None,
    lookback: int,
    ingested: Ingested,
) -> None:
    """Correct each series, and warn of its findings as they stood on the as-of date."""
    others = {each.bars.symbol: each.bars for each in usable}
    for each in usable:
        symbol, source = each.bars.symbol, each.fresh.input.source if each.fresh else None
        bars = each.bars.noting(missed_days(each.bars.until(as_of), source))
        if as_of is not None and len((then := bars.until(as_of)).dates) not in (0, len(bars.dates)):
            # A later day must not show a move to have been a spike.
            later = [e for e in bars.problems if e.date > np.datetime64(as_of)]
            bars = replace(bars, problems=inspected(then).problems + later)
        try:
            currency = _currency(each.fresh) if each.fresh else ""
            bars, notices = corrected(bars, corrections.get(symbol, []), currency, others)
        except InputError as error:
            ingested.failures[symbol] = str(error)
            continue
        ingested.series[symbol] = bars
        if each.fresh:
            ingested.symbols[symbol] = each.fresh.origin
            ingested.sources[symbol] = each.fresh.input.source
            ingested.places[symbol] = each.fresh.input.place
        ingested.notices += notices
        if len((then := bars.until(as_of)).dates):
            future = [e for e in bars.problems if e.problem == "future_date"]
            ingested.notices += finding_warnings(then.noting(future), each.known, lookback)


def _join_renamed(corrections: dict[str, list[Correction]], ingested: Ingested) -> set[str]:
    """Give each new name its whole history, and return the old names, whose prices may end."""
    renames = [one for listed in corrections.values() for one in listed if one.action == "rename"]
    ended = {each.symbol for each in renames if each.other in ingested.series}
    series, notices = renamed(ingested.series, renames)
    ingested.series |= series
    ingested.notices += notices
    for each in sorted(renames, key=lambda each: each.first):
        if each.symbol in ingested.sources:
            ingested.sources.setdefault(each.other, ingested.sources[each.symbol])
            ingested.symbols.setdefault(each.other, ingested.symbols[each.symbol])
    return ended


def _unmatched(
    corrections: dict[str, list[Correction]], archive: PriceArchive, ingested: Ingested
) -> Iterator[Notice]:
    for symbol, listed in corrections.items():
        listed = [each for each in listed if each.action != "rename"]
        if listed and symbol not in ingested.failures and not archive.holds(symbol):
            yield unused(listed[0], unknown("symbol", symbol, archive.symbols()))
