"""SQL on any version of a store."""

from pathlib import Path

import pandas as pd

from varflow.data.store import sql as duck
from varflow.data.store.store import LATEST, Store


def query(sql: str, store: str | Path = "store", *, run: str = LATEST) -> pd.DataFrame:
    """The result of one SELECT statement, in which each of the version's tables is a view."""
    with duck.query(Store.open(Path(store)).run(run), sql) as rows:
        return rows.read_all().to_pandas(date_as_object=False)
