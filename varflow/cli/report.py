"""`varflow report`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from varflow.cli.store import STORE, StoreFolder, Version, check_output
from varflow.data.store.files import write_durably
from varflow.data.store.manifest import REPORT
from varflow.data.store.store import LATEST, Store
from varflow.reports.digest import Digest
from varflow.reports.html.page import render_report
from varflow.reports.terminal.console import say
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.monitor import conclusions_of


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
        With --output, the version to compare VaR with; by default what was last published.
    """
    opened = Store.open(store)
    version = opened.run(run)
    if output is None:
        if against is not None:
            raise InputError("--against needs --output, since a published report never changes")
        say(version.path / REPORT)
        return 0
    check_output(output, opened, (".html", ".htm"))
    tables = {} if version.files("headlines") else conclusions_of(version)
    page = render_report(Digest(version, tables, None if against is None else opened.run(against)))
    write_durably(output, page.encode())
    say(f"Wrote {output}")
    return 0
