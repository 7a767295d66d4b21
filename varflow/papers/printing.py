"""A paper's table beside ours, on the terminal."""

from collections.abc import Sequence
from math import isfinite

from varflow.papers.comparison import Comparison, Figure
from varflow.reports.figures import MISSING
from varflow.reports.terminal.console import console, print_table, printable, say

# The paper's figure has a sampling error of its own, which it seldom gives.
_MOST_STANDARD_ERRORS = 4
_MARK = "*"
LEGEND = (
    f"± is our standard error. {_MARK} marks a difference of over {_MOST_STANDARD_ERRORS} of "
    "them, beyond the last printed digit."
)


def print_comparison(comparison: Comparison) -> None:
    if comparison.figures:
        columns = ["", "paper", "ours", "±", "difference", "in %", " "]
        rows = [_cells(figure, comparison.decimals) for figure in comparison.figures]
        shown = [i for i in range(len(columns)) if any(row[i] not in ("", MISSING) for row in rows)]
        print_table(
            comparison.title, [columns[i] for i in shown], ([row[i] for i in shown] for row in rows)
        )
    else:
        console.print()
        say(comparison.title, style="bold")
    if comparison.note:
        console.print(printable(comparison.note), width=min(console.width, 100))


def beyond_sampling_error(figure: Figure, decimals: int) -> bool:
    if figure.paper is None or figure.error is None:
        return False
    allowed = _MOST_STANDARD_ERRORS * figure.error + 10**-decimals
    return abs(figure.ours - figure.paper) > allowed


def _cells(figure: Figure, decimals: int) -> Sequence[str]:
    def number(value: float | None, sign: str = "") -> str:
        return MISSING if value is None or not isfinite(value) else f"{value:{sign}z,.{decimals}f}"

    difference = share = ""
    if figure.paper is not None and isfinite(figure.ours):
        difference = number(figure.ours - figure.paper, "+")
        if abs(figure.paper) >= 10 ** (1 - decimals):  # a share of a rounded-off figure is noise
            share = f"{100 * (figure.ours - figure.paper) / abs(figure.paper):+z.1f}"
    error = "" if figure.error is None else f"{figure.error:,.{decimals + (decimals > 0)}f}"
    mark = _MARK if beyond_sampling_error(figure, decimals) else ""
    return figure.label, number(figure.paper), number(figure.ours), error, difference, share, mark
