"""The one guard for a part of a run that may fail while the rest goes on."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

MACHINE_TROUBLE = (OSError, MemoryError)


@contextmanager
def failing_alone(
    what: str,
    on_failure: Callable[[str], object],
    fatal: tuple[type[Exception], ...] = MACHINE_TROUBLE,
) -> Iterator[None]:
    """End the block at an unexpected error, log its traceback, and pass its cause to `on_failure`.

    `what` names the part in the log. The `fatal` errors are no fault of this part, and are raised.
    """
    try:
        yield
    except fatal:
        raise
    except Exception as error:
        logging.getLogger("varflow").exception("%s failed", what)
        on_failure(str(error) if isinstance(error, OSError) else f"internal error: {error!r}")
