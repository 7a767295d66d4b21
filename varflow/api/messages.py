"""Messages reworded for Python. The readers write theirs for files, with keys and flags."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from varflow.riskmodels.core.errors import InputError

Remedies = Sequence[tuple[str, str]]
"""Patterns of advice that a caller cannot follow, each with the advice to give in its place."""

READ_OPTIONS: Remedies = (
    (r"`(encoding|separator|decimal|date_order|sheet)` \(--[a-z-]+\)", r'`read_options["\1"]`'),
)
FRAMES: Remedies = (
    (r"set `date_order` \(--date-order\)( to \w+( or \w+)*)?", "convert the dates to datetimes"),
    (r'set `decimal` \(--decimal\) to "\." or ","', "convert the figures to numbers"),
    (r"name it with `column` \(--column\)(, or all with .*)?", 'rename that column to "close"'),
    (r"choose one with `column` \(--column\)", "pass one of those columns alone"),
    (r'(name \w+(?: column)?) with columns = \{ (\w+) = "…" \}', r'\1 "\2"'),
    (r"set `shift_days` \(--shift-days\) to -1, or else to 0", "move the dates back if they are"),
)


def for_python(message: str, remedies: Remedies = ()) -> str:
    """A message whose advice names arguments, and no flag of the command line."""
    for pattern, advice in remedies:
        message = re.sub(pattern, advice, message)
    return re.sub(r" \(--[a-z-]+\)", "", message)


@contextmanager
def errors_for_python(remedies: Remedies = ()) -> Iterator[None]:
    """Reword any `InputError` that is raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (for_python(str(error), remedies),)
        raise
