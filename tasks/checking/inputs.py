"""The sources, positions and loans, read as a run reads them but into a throwaway store."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from varflow.data.config.credit import CreditBook
from varflow.data.config.model import Config
from varflow.data.config.request import Request
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import texts
from varflow.riskmodels.core.text import counted
from varflow.tasks.checking.finding import Finding
from varflow.tasks.credit import load_files, read_credit_files
from varflow.tasks.market import prepare_series, read_prices
from varflow.tasks.runtime.workspace import Workspace, open_workspace

# A download joins the stored history, and a book may hold what `varflow ingest` stored.
_ARCHIVE = ("prices", "quality", "first_seen", "downloads.json", "origins.json", "currencies.json")
_MOST_SERIES_LISTED = 12


@contextmanager
def rehearsal(config: Config) -> Iterator[Workspace]:
    """A workspace on a copy of the store's price archive. It waits for no late close."""
    with TemporaryDirectory(prefix="varflow-check-") as folder:
        for name in _ARCHIVE:
            copy = shutil.copytree if (config.store / name).is_dir() else shutil.copy
            with suppress(OSError):  # it is absent, or the store's own check reports it
                copy(config.store / name, Path(folder, name))
        aside = config.without_waiting().model_copy(update={"store": Path(folder)})
        with open_workspace(aside, Request(), lambda _: None) as work:
            yield work


def check_series(work: Workspace, progress: Callable[[str], None]) -> Iterator[Finding]:
    """Run the first stage, which fills `work.histories`."""
    try:
        prepare_series(work, read_prices(work.config, work.request, progress), progress)
    except InputError as error:
        yield Finding("error", str(error))
    if work.symbols:
        read = f"{counted(len(work.symbols), 'symbol')} from {counted(len(work.inputs), 'input')}"
        yield Finding("ok", read)
    books_first = sorted(work.histories.items(), key=lambda each: each[0] in work.symbols)
    sound = [(name, history) for name, history in books_first if name not in work.failures]
    for name, history in sound[:_MOST_SERIES_LISTED]:
        days = counted(len(history) - history.first_day, "day")
        yield Finding("ok", f"{name}: {days} up to {history.dates[-1]}")
    if len(sound) > _MOST_SERIES_LISTED:
        yield Finding("ok", f"and {len(sound) - _MOST_SERIES_LISTED:,} more series")
    errors = dict.fromkeys([*work.failures.values(), *texts(work.notices, "error")])
    yield from (Finding("error", text) for text in errors)
    warnings = [text for text in texts(work.notices, "warning") if text not in errors]
    yield from (Finding("warning", text) for text in warnings)


def check_credit(book: CreditBook) -> Iterator[Finding]:
    try:
        loaded = load_files(book, read_credit_files(book, None))
    except InputError as error:
        yield Finding("error", f"{book.name}: {error}")
    else:
        yield Finding("ok", f"{book.name}: {counted(len(loaded.book), 'obligor')}")
        yield from (Finding("warning", text) for text in texts(loaded.notices, "warning"))
