"""What a run has to tell its user beside the figures."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["note", "warning", "error"]


@dataclass(frozen=True)
class Notice:
    """One fact about a run: a row of the `notices` table.

    Logic reads `code`, `subject` and `date`, and only people read `text`. The `subject` is a
    series, symbol, book or file, or None for the whole run. The text names it too, since it is
    also shown alone. One about some of a book's positions has their `share` of its gross exposure.
    """

    code: str
    severity: Severity
    subject: str | None
    text: str
    date: datetime.date | None = None
    share: float | None = None


def note(code: str, subject: str | None, text: str, date: datetime.date | None = None) -> Notice:
    """Something that was inferred or left out for a good reason."""
    return Notice(code, "note", subject, text, date)


def warning(code: str, subject: str | None, text: str, date: datetime.date | None = None) -> Notice:
    """A reason to be wary of a figure."""
    return Notice(code, "warning", subject, text, date)


def texts(notices: Iterable[Notice], severity: Severity) -> list[str]:
    """The distinct messages of one severity, in order."""
    return list(dict.fromkeys(each.text for each in notices if each.severity == severity))
