"""File names from users' text, hashes, and writes that are whole or absent."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

_FEWEST_ROWS_TO_SKIP = 5000  # a smaller file is as soon read as judged by its statistics
_FEWEST_ROWS_TO_ENCODE = 500  # fewer are smaller, and sooner written, when merely compressed
_SYNCS_AT_ONCE = 16
_FEWEST_FOR_THREADS = 16

Item = TypeVar("Item")
Result = TypeVar("Result")


@lru_cache(maxsize=1 << 14)
def file_stem(name: str) -> str:
    """A portable file name for any text. Different texts, even by case, get different names."""
    readable = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "x"
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:10]}"


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Damaged(Exception):
    """A stored file is not as it was written. The message is its name within the run."""


def read_checked(
    run: Path, name: str, digest: str, columns: Sequence[str] | None = None, **options: Any
) -> pa.Table:
    """The rows of a run's file, for making a new file from. Raises Damaged unless the very bytes
    that were read have the hash `digest`."""
    try:
        content = (run / name).read_bytes()
    except FileNotFoundError:
        raise Damaged(name) from None
    if hashlib.sha256(content).hexdigest() != digest:
        raise Damaged(name)
    return decode_parquet(pa.BufferReader(content), columns, **options)


def decode_parquet(
    file: pa.NativeFile, columns: Sequence[str] | None = None, **options: Any
) -> pa.Table:
    """Those of the `columns` that a file has, in that order. For the small files that an evening
    opens by the thousand, `pq.ParquetFile` takes nearly twice as long."""
    reader = pq.ParquetReader()
    reader.open(file, pre_buffer=False, **options)
    if columns is None:
        return reader.read_all(use_threads=False)
    places = {path[0]: place for place, path in enumerate(reader.column_paths)}
    wanted = [places[name] for name in columns if name in places]
    return reader.read_all(column_indices=wanted, use_threads=False)


def parquet_bytes(table: pa.Table) -> bytes:
    """Parquet with no Arrow schema inside, so that dictionary columns read back as plain text."""
    repetitive = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    repetitive += [name for name in ("level", "realized") if name in table.schema.names]
    figures = [name for name in table.schema.names if name not in repetitive]
    if len(table) < _FEWEST_ROWS_TO_ENCODE:
        repetitive, figures = [], []
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="zstd",
        use_dictionary=repetitive,
        use_byte_stream_split=figures,  # lets the exponents compress
        write_statistics=len(table) >= _FEWEST_ROWS_TO_SKIP,
        store_schema=False,
    )
    return sink.getvalue().to_pybytes()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes `path`'s place in one step if all goes well."""
    # The leading dot hides it from Parquet readers.
    unfinished = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    try:
        yield unfinished
        unfinished.replace(path)
    except BaseException:
        unfinished.unlink(missing_ok=True)
        raise


def write_durably(path: Path, content: bytes, *, read_only: bool = False) -> None:
    with replacing(path) as unfinished, unfinished.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
        if read_only:
            unfinished.chmod(unfinished.stat().st_mode & 0o444)


def write_all_durably(files: Iterable[tuple[Path, bytes]]) -> None:
    """Write the files, sync them together, and rename them into place in reverse order."""
    with ExitStack() as stack:
        written = []
        for path, content in files:
            written.append(stack.enter_context(replacing(path)))
            written[-1].write_bytes(content)
        sync_all(written)


def remove_unfinished(folder: Path, name: str = "*") -> None:
    """Clear what a killed writer left, of any file or of the one named."""
    for unfinished in folder.glob(f".{name}.????????.tmp"):
        unfinished.unlink()


def write_read_only(path: Path, content: bytes) -> None:
    """Replace a file whole, without syncing it."""
    with replacing(path) as unfinished:
        descriptor = os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o444)
        with open(descriptor, "wb") as file:  # noqa: PTH123
            file.write(content)


def on_threads(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """Each item's result, in order. It pays for Parquet, which is coded without Python's lock."""
    if threads < 2 or len(items) < _FEWEST_FOR_THREADS:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


def sync_all(paths: Iterable[Path]) -> None:
    """`sync` many files at once, which a disk does ten times faster than one by one."""
    with ThreadPoolExecutor(_SYNCS_AT_ONCE) as pool:
        list(pool.map(sync, paths))


def sync(path: Path) -> None:
    """Make a file's content, or a folder's new names, survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
