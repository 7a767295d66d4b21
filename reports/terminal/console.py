"""The terminal, on which users' text stays text: no markup, emoji or highlighting."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_PIPE_WIDTH = 160


def _console(*, stderr: bool) -> Console:
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    width = _PIPE_WIDTH if piped else None
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


console = _console(stderr=False)
status_console = _console(stderr=True)


def printable(text: object) -> str:
    """Text without the control characters that a terminal would obey."""
    return "".join(
        char if (char >= " " and not "\x7f" <= char <= "\x9f") or char == "\n" else repr(char)[1:-1]
        for char in str(text)
    )


def say(message: object, *, style: str = "", stderr: bool = False) -> None:
    """One line, never wrapped, so that paths and messages can be copied and searched."""
    (status_console if stderr else console).print(Text(printable(message), style), soft_wrap=True)


def print_table(
    title: str,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    text_columns: int = 1,
    whole: bool = False,
) -> None:
    """The first `text_columns` are aligned left, the rest right. A cell may be a styled Text.

    A `whole` table runs past the screen's edge rather than fold its cells.
    """
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, column in enumerate(columns):
        table.add_column(
            Text(printable(column)),
            justify="left" if index < text_columns else "right",
            overflow="fold",
        )
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    console.print()
    say(title, style="bold")
    if whole:
        table.width = console.measure(table, options=console.options.update(width=10_000)).maximum
    console.print(table, crop=not whole)
