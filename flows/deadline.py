"""The end of a run that hangs, so that it frees the store and somebody hears of it."""

import faulthandler
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from varflow.data.config.model import Config
from varflow.reports.terminal.console import say
from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.notify import Notifier

GRACE_SECONDS = 300.0
"""How long an overdue run may take to report itself."""

_STANDARD_ERROR = 2


@contextmanager
def within_deadline(config: Config, record_failure: Callable[[str], None]) -> Iterator[None]:
    """End the process with status 1 and an alert if the block outlasts the configured deadline.

    No exception can stop a thread that is blocked in a read or in compiled code, and the store is
    safe against a sudden end. `record_failure` gets the cause, on another thread.
    """
    seconds = config.compute.deadline_minutes * 60
    timer = threading.Timer(seconds, _give_up, (config, record_failure))
    timer.daemon = True
    timer.start()
    # This one needs no interpreter, so it works if Python's lock is stuck or the alert hangs too.
    faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=_STANDARD_ERROR)
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        faulthandler.cancel_dump_traceback_later()


def _give_up(config: Config, record_failure: Callable[[str], None]) -> None:
    cause = (
        f"the run was stopped at its deadline of {config.compute.deadline_minutes:g} minutes. "
        "If it only needs longer, raise `deadline_minutes` under [compute]"
    )
    try:
        for problem in Notifier.of(config).send_alone(Alert("run.failed", cause)):
            say(f"Warning: {problem}", style="yellow", stderr=True)
        say(f"Error: {cause}.", style="bold red", stderr=True)
        record_failure(cause)
    finally:
        os._exit(1)
