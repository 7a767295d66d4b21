"""Local files."""

from pathlib import Path

from varflow.data.config.locations import Patience
from varflow.data.readers.tabular.grid import read_bytes
from varflow.data.sources.origins.base import Content, Origin, is_listed
from varflow.riskmodels.core.errors import InputError


class Files(Origin):
    """A file, or those that match a pattern."""

    is_remote = False

    def __init__(self, pattern: Path, patience: Patience) -> None:
        super().__init__(str(pattern), patience)
        self._pattern = pattern

    def list(self) -> list[str]:
        """Folders that exist are taken literally, so brackets in their names are no pattern."""
        pattern = self._pattern
        if pattern.exists():
            return [self.name]
        folder = next(parent for parent in pattern.parents if parent.is_dir())
        relative = str(pattern.relative_to(folder))
        found = sorted(e for e in folder.glob(relative) if e.is_file() and is_listed(e.name))
        if not found and any(char in relative for char in "*?"):
            raise InputError(f"no file matches {pattern}")
        return [str(path) for path in found] or [self.name]

    def read(self, file: str) -> Content:
        return Content(read_bytes(Path(file)))
