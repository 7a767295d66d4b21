"""A second core for the first run after an install: numba compiles one kernel at a time."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial

from varflow.data.config.model import Config
from varflow.flows.runners.helper_process import HelperProcess
from varflow.riskmodels.core.kernel_cache import cache_folder, on_first_compile
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.tasks.runtime.warm_up import warm_up_credit, warm_up_without_fits


@contextmanager
def compiling_ahead(config: Config, plan: ForecastPlan) -> Iterator[None]:
    """If the run has to compile, a helper puts the later stages' kernels into the cache meanwhile.

    Whatever the helper has not finished, the run compiles for itself.
    """
    warm_ups: list[Callable[[], None]] = [partial(warm_up_without_fits, plan)]
    warm_ups += [partial(warm_up_credit, book.methods) for book in config.credit[:1]]
    can_help = bool(config.sources and cache_folder()) and config.compute.thread_count() > 1
    helper, own_id = HelperProcess(), os.getpid()

    def start() -> None:
        if can_help and os.getpid() == own_id:  # a fork inherits this call
            with suppress(OSError):
                for warm_up in warm_ups:
                    helper.send(warm_up)

    with closing(helper), on_first_compile(start):
        yield
