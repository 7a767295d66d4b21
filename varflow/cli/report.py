"""`varflow report`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from varflow.cli.store import STORE, StoreFolder, Version, check_output
from varflow.data.store.files import write_durably
from varflow.data.store.manifest import REPORT
from varflow.data.store.store import LATEST, Store
from varflow.reports.html.page import render_report
from varflow.reports.terminal.console import say
from varflow.riskmodels.core.errors import InputError


def report(
    *,
    store: StoreFolder = STORE,
    run: Version = LATEST,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    against: str | None = None,
) -> int:
    """Print where a version's HTML report is, or write it afresh to another file.

    Parameters
    ----------
    output
        The .html file to write. A published report is never rewritten.
    against
        With --output, the version to measure changes against; by default the one before.
    """
    opened = Store.open(store)
    version = opened.run(run)
    if output is None:
        if against is not None:
            raise InputError("--against needs --output, since a published report never changes")
        say(version.path / REPORT)
        return 0
    check_output(output, opened, (".html", ".htm"))
    before = version.manifest.previous
    against = against or (before if before in opened.run_ids() else None)
    page = render_report(version, None if against is None else opened.run(against))
    write_durably(output, page.encode())
    say(f"Wrote {output}")
    return 0
