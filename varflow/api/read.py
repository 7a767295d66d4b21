"""Reading a table of any version of a store."""

from pathlib import Path

import pandas as pd

from varflow.data.store.store import LATEST, Store
from varflow.riskmodels.core.errors import InputError, unknown


def read(
    table: str, store: str | Path = "store", *, run: str = LATEST, series: str | None = None
) -> pd.DataFrame:
    """A table of one version: all of it, or the rows of one series, symbol or credit book.

    `run` is a run id or the start of one, an as-of date as YYYY-MM-DD, "latest" or "previous".
    """
    version = Store.open(Path(store)).run(run)
    if series is not None and series not in version.subjects():
        raise InputError(unknown("series", series, version.subjects()))
    return version.table(table, series)
