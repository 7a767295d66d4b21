"""The guard around a table that may be left empty, and never costs a book its VaR."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from varflow.riskmodels.analysis.common import NoTable, TableNotices
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.tasks.runtime.guard import failing_alone


@contextmanager
def side_table(notices: list[Notice], name: str, table: str) -> Iterator[TableNotices]:
    """Add to `notices` what the table of the series `name` has to say, or why there is none."""

    def failed(cause: str) -> None:
        notices.append(warning("table_failed", name, f"{name}: no {table} table: {cause}"))

    said = TableNotices(name, table)
    # Far tails underflow; what is not finite in the end is published as null.
    with failing_alone(f"The {table} table of {name}", failed), np.errstate(all="ignore"):
        try:
            yield said
        except NoTable as reason:
            notice = note if reason.expected else warning
            notices.append(notice("no_table", name, f"{name}: no {table} table: {reason}"))
        else:
            notices += said.notices
