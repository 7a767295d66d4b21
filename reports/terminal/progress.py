"""Progress on standard error: a live bar on a terminal, a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars

from varflow.reports.terminal.console import printable, say, status_console
from varflow.riskmodels.core.kernel_cache import is_cache_empty

_SECONDS_BETWEEN_LINES = 10.0
_COMPILING = "  compiling the numerical code, which only the first run after an install has to do"


class Progress:
    """What a run is doing, shown stage by stage."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet = quiet
        self._show: Callable[[str], None] = self._line
        self._will_compile = is_cache_empty()

    @contextmanager
    def stage(self, label: str, total: int | None = None) -> Iterator[Callable[[], None]]:
        """Show a stage while it runs. Call the result as each of its `total` parts ends."""
        live = status_console.is_terminal and not self._quiet
        display = bars.Progress(
            bars.SpinnerColumn(),
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            console=status_console,
            transient=True,
            disable=not live,
        )
        task = display.add_task(label, total=total)
        started = last_line = time.monotonic()

        def show(message: str) -> None:
            nonlocal last_line
            display.update(task, description=printable(message))
            if not live and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                last_line = time.monotonic()
                self._line(f"  {message}")

        def advance() -> None:
            display.advance(task)
            show(f"{label}: {display.tasks[0].completed:.0f} of {total}")

        self._show = show
        if live:
            display.start()
        else:
            self._line(f"{label} …")
        if total and self._will_compile:
            self._will_compile = False
            self._line(_COMPILING)
        try:
            yield advance
        finally:
            self._show = self._line
            if live:
                display.stop()
        if live:
            self._line(f"{label}: {time.monotonic() - started:.1f} s")

    def tell(self, message: str) -> None:
        self._show(message)

    def _line(self, message: str) -> None:
        if not self._quiet:
            say(message, style="dim", stderr=True)
