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
from varflow.reports.workbook import render_workbook
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.tasks.monitor import conclusions_of


def report(
    *,
    store: StoreFolder = STORE,
    run: Version = LATEST,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    against: str | None = None,
    series: Annotated[tuple[str, ...], Parameter(consume_multiple=True)] = (),
) -> int:
    """Print where a version's HTML report is, or write it afresh as a page or an Excel workbook.

    Parameters
    ----------
    output
        The .html or .xlsx file to write. A published report is never rewritten.
    against
        With --output, the version to compare VaR with; by default what was last published.
    series
        With --output, the series to show with every level, horizon and estimator, over their
        whole history. By default the books come first, for about a year.
    """
    opened = Store.open(store)
    version = opened.run(run)
    if output is None:
        if against is not None or series:
            option = "--series" if series else "--against"
            raise InputError(f"{option} needs --output, since a published report never changes")
        say(version.path / REPORT)
        return 0
    check_output(output, opened, (".html", ".htm", ".xlsx"))
    for name in series:
        if name not in version.manifest.series:
            raise InputError(unknown("series", name, version.manifest.series))
    tables = {} if version.files("headlines") else conclusions_of(version)
    digest = Digest(version, tables, None if against is None else opened.run(against), series)
    is_workbook = output.suffix.lower() == ".xlsx"
    write_durably(
        output, render_workbook(digest) if is_workbook else render_report(digest).encode()
    )
    say(f"Wrote {output}")
    return 0
