"""A row of `backtests` or `rankings` while it is being filled."""

from typing import Any


class Row(dict[str, Any]):
    """A table's row. A column that is left out is null, and a note says why."""

    def note(self, text: str) -> None:
        self["notes"] = f"{self['notes']}; {text}" if "notes" in self else text
