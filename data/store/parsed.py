"""What each price file gave when it was last parsed, so that an unchanged one is not parsed again.

An entry in the store's `parsed` folder is a checksum, a line of JSON and the arrays that it lists.
For a series that the archive holds just as it was read, it has only the stamp of that file. An
entry that is damaged or out of date is ignored, and the folder may be removed at any time.
"""

import hashlib
import json
import time
import zlib
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from varflow.data.config.sources import Source
from varflow.data.market.bars import Bars, Problem
from varflow.data.readers.prices.price_file import OneDay, PriceFile
from varflow.data.readers.prices.records import Records
from varflow.data.store.archive import PriceArchive
from varflow.data.store.files import file_stem, replacing

_KEPT_UNUSED_SECONDS = 30 * 86_400


def parse_key(digest: str, source: Source, *more: object) -> str:
    """A hash of all that parsing depends on: the content, the options and the readers' code."""
    return hashlib.sha256(repr((digest, source, more, _code_digest())).encode()).hexdigest()


@cache
def _code_digest() -> str:
    data, digest = Path(__file__).parents[1], hashlib.sha256(Path(__file__).read_bytes())
    for path in sorted([*data.glob("readers/**/*.py"), *data.glob("market/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class ParsedFiles:
    """One entry for each file and column. Writers hold the store's lock."""

    def __init__(self, store_root: Path) -> None:
        self._folder, self._archive = store_root / "parsed", PriceArchive(store_root)

    def load(self, origin: str, source: Source, key: str) -> PriceFile | None:
        try:
            with self._path(origin, source).open("rb") as file:
                stored_key, checksum = file.readline().split()
                content = file.read() if stored_key == key.encode() else None
            if not content or zlib.crc32(content) != int(checksum):
                return None
            return _decoded(content, self._archive)
        except (OSError, ValueError):
            return None

    def save(
        self, origin: str, source: Source, key: str, prices: PriceFile, archived: Collection[str]
    ) -> None:
        """The `archived` symbols are those whose stored prices are now the ones that were read."""
        stamps = {symbol: self._archive.stamp(symbol) for symbol in archived}
        parts, checksum = _encoded(prices, stamps), 0
        for part in parts:
            checksum = zlib.crc32(part, checksum)
        self._folder.mkdir(exist_ok=True)
        with replacing(self._path(origin, source)) as unfinished, unfinished.open("wb") as file:
            file.writelines([f"{key} {checksum}\n".encode(), *parts])

    def forget_others(self, used: Collection[tuple[str, Source]]) -> None:
        """Remove the entries of other files, once they are a month old."""
        kept = {self._path(*each) for each in used}
        for unfinished in self._folder.glob(".*.tmp"):  # left by a writer that was killed
            unfinished.unlink()
        for path in self._folder.glob("*"):
            if path not in kept and time.time() - path.stat().st_mtime > _KEPT_UNUSED_SECONDS:
                path.unlink()

    def _path(self, origin: str, source: Source) -> Path:
        return self._folder / file_stem(repr((Path(origin).name, origin, source.column)))


def _encoded(prices: PriceFile, stamps: dict[str, str]) -> list[Any]:
    arrays: list[np.ndarray] = []
    header: dict[str, Any] = {"failures": prices.failures, "inferred": prices.inferred}
    header |= {"stamps": stamps, "series": []}
    for bars in prices.series.values():
        problems = [(str(each.date), *each[1:]) for each in bars.problems]
        joining = bars.previous_close, bars.self_adjusted
        header["series"].append((bars.symbol, bars.kind, problems, *joining))
        if bars.symbol not in stamps:
            arrays += [bars.dates, bars.values]
    if day := prices.day:
        rows = day.records
        marks = None if rows.marks is None else rows.marks.tolist()
        header["day"] = day.file, day.kind, day.symbols, list(rows.stated), marks
        arrays += [rows.dates, rows.times, rows.values, rows.rows, *rows.stated.values()]
    header["arrays"] = [(each.dtype.str, each.shape) for each in arrays]
    buffers = (np.ascontiguousarray(each).view(np.uint8) for each in arrays)
    return [json.dumps(header).encode() + b"\n", *buffers]


def _decoded(content: bytes, archive: PriceArchive) -> PriceFile | None:
    end = content.index(b"\n") + 1
    header = json.loads(content[:end])
    arrays = _arrays(content, end, header["arrays"])
    prices = PriceFile(failures=header["failures"], inferred=header["inferred"])
    for symbol, kind, rows, previous_close, self_adjusted in header["series"]:
        problems = [Problem(np.datetime64(day, "D"), *words) for day, *words in rows]
        if symbol in header["stamps"]:
            stored = archive.prices_alone(symbol)
            if archive.stamp(symbol) != header["stamps"][symbol]:
                return None
            dates, values = stored.dates, stored.values
        else:
            dates, values = next(arrays), next(arrays)
        prices.series[symbol] = Bars(
            symbol,
            kind,
            dates,
            values,
            problems,
            None,
            previous_close,
            self_adjusted,
        )
    if "day" in header:
        file, kind, symbols, stated, listed = header["day"]
        dates, times, values, rows, *actions = arrays
        marks = None if listed is None else np.fromiter((m and tuple(m) for m in listed), object)
        records = Records(
            dates, times, values, rows, dict(zip(stated, actions, strict=True)), marks
        )
        prices.day = OneDay(file, kind, symbols, records)
    return prices


def _arrays(content: bytes, start: int, shapes: list[tuple[str, list[int]]]) -> Iterator[Any]:
    for dtype, shape in shapes:
        array = np.frombuffer(content, dtype, int(np.prod(shape)), start).reshape(shape).copy()
        start += array.nbytes
        yield array
