"""Reading any version of a store from Python."""

from pathlib import Path

import pandas as pd

from varflow.data.store import sql as duck
from varflow.data.store.store import LATEST, Store
from varflow.data.store.upkeep import list_runs
from varflow.riskmodels.errors import InputError, unknown


def runs(store: str | Path = "store") -> pd.DataFrame:
    """A store's versions, oldest first."""
    return list_runs(Store.open(Path(store)))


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


def query(sql: str, store: str | Path = "store", *, run: str = LATEST) -> pd.DataFrame:
    """The result of one SELECT statement, in which each of the version's tables is a view."""
    with duck.query(Store.open(Path(store)).run(run), sql) as rows:
        return rows.read_all().to_pandas(date_as_object=False)
