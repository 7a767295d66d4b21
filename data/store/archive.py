"""Every price ingested so far, in the store's `prices`, `quality` and `first_seen` folders."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from varflow.data.market.bars import Bars
from varflow.data.market.steady import steadied
from varflow.data.schemas.prices import QUALITY
from varflow.data.store.files import (
    file_stem,
    on_threads,
    remove_unfinished,
    write_all_durably,
    write_durably,
)
from varflow.data.store.run import read_parquet
from varflow.riskmodels.core.errors import InputError

_ENCODED_AT_ONCE = 64  # symbols, whose files are in memory together
_QUICK_TO_WRITE = {
    "use_dictionary": ["symbol", "kind"],
    "write_statistics": False,
    "compression": "none",
    "write_batch_size": 1 << 14,
    "store_schema": False,
}


class PriceArchive:
    """One file a symbol in each folder. Writers hold the store's lock."""

    def __init__(self, store_root: Path, threads: int = 1) -> None:
        self.root = store_root
        self.threads = threads
        self._prices, self._quality = store_root / "prices", store_root / "quality"
        self._first_seen = store_root / "first_seen"
        self._downloads, self._origins = store_root / "downloads.json", store_root / "origins.json"
        self._currencies = store_root / "currencies.json"

    def symbols(self) -> list[str]:
        paths = self._prices.glob("[!.]*-??????????.parquet")
        return sorted(_read(path, ["symbol"])["symbol"][0].as_py() for path in paths)

    def symbols_from(self, origin: str) -> list[str]:
        """The stored symbols that a download gave when it last worked."""
        return list(filter(self.holds, _read_json(self._downloads).get(origin, [])))

    def last_day_from(self, origin: str) -> date | None:
        """Return the last day that is stored of what a download gave."""
        paths = (self._prices / _file_name(symbol) for symbol in self.symbols_from(origin))
        return max(
            (_read(path, ["date"])["date"][-1].as_py().date() for path in paths), default=None
        )

    def remember_origin(self, origin: str, symbols: list[str]) -> None:
        origins = _read_json(self._downloads)
        if origins.get(origin) != symbols:
            write_durably(self._downloads, json.dumps(origins | {origin: symbols}).encode())

    def origins(self) -> dict[str, str]:
        """For each symbol, the source that last gave it."""
        return _read_json(self._origins)

    def save_origins(self, origins: dict[str, str]) -> None:
        if (merged := (stored := self.origins()) | origins) != stored:
            write_durably(self._origins, json.dumps(merged).encode())

    def currencies(self) -> dict[str, str]:
        """Return the currency that each symbol's vendor last stated."""
        return _read_json(self._currencies)

    def save_currencies(self, currencies: dict[str, str]) -> None:
        if (merged := (stored := self.currencies()) | currencies) != stored:
            write_durably(self._currencies, json.dumps(merged).encode())

    def holds(self, symbol: str) -> bool:
        return (self._prices / _file_name(symbol)).is_file()

    def load(self, symbol: str) -> Bars:
        quality = self._quality / _file_name(symbol)
        problems = _read(quality) if quality.is_file() else QUALITY.schema.empty_table()
        bars = Bars.from_tables(_read(self._prices / _file_name(symbol)), problems)
        try:
            table = read_parquet(self._first_seen / _file_name(symbol))
            earlier = Bars.from_tables(table, QUALITY.schema.empty_table())
        except (OSError, pa.ArrowException):  # without it, past days are merely computed again
            return bars
        return steadied(bars, earlier)

    def save(self, series: Iterable[Bars]) -> None:
        remove_unfinished(self._quality)
        remove_unfinished(self._prices)
        remove_unfinished(self._first_seen)
        for index in (self._downloads, self._origins, self._currencies):
            remove_unfinished(self.root, index.name)
        series = list(series)
        outdated = {_file_name(bars.symbol) for bars in series if bars.first_seen is None}
        for path in self._first_seen.glob("*"):
            if path.name in outdated:
                path.unlink()
        write_all_durably(self._encoded(series))

    def _encoded(self, series: list[Bars]) -> Iterator[tuple[Path, bytes]]:
        for start in range(0, len(series), _ENCODED_AT_ONCE):
            some = series[start : start + _ENCODED_AT_ONCE]
            for files in on_threads(lambda bars: [*self._changed_files(bars)], some, self.threads):
                yield from files

    def _changed_files(self, bars: Bars) -> Iterator[tuple[Path, bytes]]:
        """The problems come last, and so appear first: a crash must not hide a restatement."""
        tables = {self._prices: bars.price_table(), self._quality: bars.quality_table()}
        if bars.first_seen is not None:
            tables[self._first_seen] = bars.steady.price_table()
        for folder, table in tables.items():
            sink = pa.BufferOutputStream()
            pq.write_table(table, sink, **_QUICK_TO_WRITE)
            content, path = sink.getvalue().to_pybytes(), folder / _file_name(bars.symbol)
            if not path.is_file() or path.read_bytes() != content:
                if not folder.is_dir():
                    folder.mkdir(exist_ok=True)  # another thread may be making it too
                yield path, content


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_bytes()) if path.is_file() else {}
    except ValueError:
        raise InputError(f"{path} is damaged; remove it") from None


@cache
def _file_name(symbol: str) -> str:
    return f"{file_stem(symbol)}.parquet"


def _read(path: Path, columns: list[str] | None = None) -> pa.Table:
    try:
        return read_parquet(path, columns)
    except (OSError, pa.ArrowException):
        raise InputError(f"{path} is damaged; remove it and ingest the symbol again") from None
