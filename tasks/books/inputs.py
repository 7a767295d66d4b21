"""The one way to read what a book's keys name: positions, trades, securities, NAVs and P&L."""

import hashlib
from concurrent.futures import ThreadPoolExecutor

from varflow.data.config.locations import Location, Patience
from varflow.data.sources.origins.registry import origin_at
from varflow.data.sources.reading import DOWNLOADS_AT_ONCE
from varflow.tasks.runtime.workspace import Workspace


def read_input(work: Workspace, patience: Patience, location: Location) -> list[tuple[str, bytes]]:
    """Return the name and content of each file at a location. A query gives one, in Parquet.

    `patience` is the book's table. Many files are one entry among the run's inputs: the hash of
    their names and hashes. Raises InputError, which shows no secret, if any cannot be read.
    """
    origin = origin_at(location, patience, work.request.as_of)
    names = origin.list()
    if origin.is_remote:
        with ThreadPoolExecutor(DOWNLOADS_AT_ONCE) as pool:
            contents = list(pool.map(origin.read, names))
    else:
        contents = [origin.read(name) for name in names]
    files = [(name, each.data) for name, each in zip(names, contents, strict=True)]
    work.open_ended |= {name for name, content in files if _is_open_ended(content)}
    digests = [(name, hashlib.sha256(content).hexdigest()) for name, content in files]
    listing = hashlib.sha256(ascii(digests).encode()).hexdigest()
    work.inputs[origin.name] = digests[0][1] if names == [origin.name] else listing
    return files


def _is_open_ended(content: bytes) -> bool:
    return not content.endswith((b"\n", b"\r", b"\x1a", b">", b"]", b"}")) and b"\0" not in content
