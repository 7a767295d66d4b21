"""The options that settle what a file leaves ambiguous, for every command that reads one."""

from dataclasses import dataclass

from cyclopts import Parameter

from varflow.data.config.sources import DateOrder, Decimal


@Parameter(name="*", group="File options")
@dataclass(frozen=True, kw_only=True)
class FileOptions:
    encoding: str | None = None
    """The text encoding, such as cp932 or cp1252."""
    separator: str | None = None
    """The character between cells."""
    decimal: Decimal | None = None
    """The decimal mark."""
    date_order: DateOrder | None = None
    """The order of year, month and day."""
    sheet: str | None = None
    """The sheet of an Excel workbook."""


INFERRED = FileOptions()
