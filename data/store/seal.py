"""Knowing that a run's files are intact without reading them all again.

Any write to a file moves its change time, which no program can set back. The seal is a small
file that names a run, and is written when all that run's files are known to be intact. One
that has not changed since is taken as it was. Decay on the disk moves no time, so each day a
different share of the files is hashed regardless.
"""

import zlib
from contextlib import suppress
from datetime import date
from pathlib import Path

from varflow.data.store.files import file_hash

SEAL = ".seal"
DAYS_TO_HASH_ALL = 29  # a prime, so that runs on weekdays alone come round to every file


class FileChecker:
    """Whether runs' files are as they were published. Only the store's writer has one.

    It answers once for each file: linking a file into a draft moves its change time too.
    """

    def __init__(self, store_root: Path) -> None:
        self._seal = store_root / SEAL
        self._turn = date.today().toordinal() % DAYS_TO_HASH_ALL
        self._answers: dict[tuple[Path, str], bool] = {}
        try:
            self._sealed, self._sealed_at = self._seal.read_text(), self._seal.stat().st_mtime_ns
        except (OSError, ValueError):
            self._sealed, self._sealed_at = "", 0
        self._identities: dict[Path, str] = {}

    def is_intact(self, run: Path, name: str, digest: str) -> bool:
        """Whether a run's file has the hash `digest`."""
        if (run, name) not in self._answers:
            try:
                path = run / name
                intact = self._unchanged(run, name, path) or file_hash(path) == digest
            except OSError:
                intact = False
            self._answers[run, name] = intact
        return self._answers[run, name]

    def distrust(self) -> None:
        """Hash every file from now on."""
        self._sealed = ""
        self._answers.clear()
        break_seal(self._seal.parent)

    def seal(self, run: Path) -> None:
        """Record that every file of a run has just been written or found intact."""
        with suppress(OSError):  # without a seal, the next run hashes
            self._seal.write_text(self._identity(run))

    def _unchanged(self, run: Path, name: str, path: Path) -> bool:
        if self._sealed != self._identity(run):
            return False
        in_turn = zlib.crc32(name.encode()) % DAYS_TO_HASH_ALL == self._turn
        return not in_turn and path.stat().st_ctime_ns < self._sealed_at

    def _identity(self, run: Path) -> str:
        """With the folder's inode, so that a seal means nothing in a copy of the store."""
        if run not in self._identities:
            self._identities[run] = f"{run.name} {run.stat().st_ino}\n"
        return self._identities[run]


def break_seal(store_root: Path) -> None:
    """Make the next run hash every file that it reuses."""
    with suppress(OSError):
        (store_root / SEAL).unlink()
