"""Checkpoints: work in progress that the next run can go on from, in the store's `memory` folder.

They belong to no version, and only ever save time: what is missing, damaged or out of date is
computed again, with the same result.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from varflow.data.store.files import file_stem, replacing

CHECKPOINTS = "memory"
_HASH_BYTES = 32

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Checkpoints:
    """Named arrays for each series and kind of work. With `read` or `write` off, as in a full or
    a past run, that half does nothing.

    A file is the SHA-256 of the rest, a line of JSON that lists the arrays, and their bytes.
    """

    folder: Path
    read: bool = True
    write: bool = True

    def load(self, subject: str, kind: str) -> Arrays:
        """Return what was last saved, as read-only arrays, or nothing if its file is damaged."""
        try:
            content = self._file(subject, kind).read_bytes() if self.read else b""
        except OSError:
            return {}
        if hashlib.sha256(memoryview(content)[_HASH_BYTES:]).digest() != content[:_HASH_BYTES]:
            return {}
        offset = content.index(b"\n", _HASH_BYTES) + 1
        arrays = {}
        for name, dtype, shape in json.loads(content[_HASH_BYTES:offset]):
            arrays[name] = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
            offset += _padded(arrays[name].nbytes)
        return arrays

    def save(self, subject: str, kind: str, arrays: Mapping[str, np.ndarray]) -> None:
        """Replace what was saved. There is no need to sync: a torn file fails its hash."""
        if not self.write:
            return
        listing = json.dumps([[name, each.dtype.str, each.shape] for name, each in arrays.items()])
        parts = [listing.encode().ljust(_padded(len(listing) + 1) - 1) + b"\n"]
        parts += [each.tobytes().ljust(_padded(each.nbytes)) for each in arrays.values()]
        content = b"".join(parts)
        self.folder.mkdir(exist_ok=True)
        with replacing(self._file(subject, kind)) as unfinished:
            unfinished.write_bytes(hashlib.sha256(content).digest() + content)

    def keep_only(self, subjects: list[str]) -> None:
        """Remove the files of series that are gone, and what a killed writer left."""
        if not self.write:
            return
        stems = set(map(file_stem, subjects))
        for path in self.folder.glob("*.*"):
            if path.name.partition(".")[0] not in stems:
                path.unlink()

    def _file(self, subject: str, kind: str) -> Path:
        return self.folder / f"{file_stem(subject)}.{kind}"


def _padded(size: int) -> int:
    """Round a size up to a multiple of eight bytes, so that arrays can be used where they lie."""
    return -(-size // 8) * 8
