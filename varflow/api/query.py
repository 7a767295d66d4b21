"""SQL on any version of a store."""

from pathlib import Path

import pandas as pd

from varflow.data.store import sql as duck
from varflow.data.store.store import LATEST, Store
from varflow.riskmodels.core.remedies import advising


def query(sql: str, store: str | Path = "store", *, run: str = LATEST) -> pd.DataFrame:
    """Run one SELECT statement on a published version, in which each table is a view.

    Parameters
    ----------
    sql : str
        The statement, in DuckDB's SQL. It may also read local files, and can write nothing.
    store : str or Path, default "store"
        The store's folder.
    run : str, default "latest"
        The version: a run id or the start of one, an as-of date as YYYY-MM-DD, "latest" or
        "previous".

    Returns
    -------
    pandas.DataFrame
        The statement's rows. VaR and ES are positive for a loss: decimal log returns for an
        instrument, and currency for a portfolio. docs/tables.md describes every column.

    Raises
    ------
    InputError
        If there is no such store or version, or the statement fails or would write.

    Examples
    --------
    After `varflow demo`, this is the S&P 500's last one-day 99% VaR by historical simulation.

    >>> import varflow
    >>> varflow.query(
    ...     "select date, round(var, 4) as var from forecasts where series = 'SP500' "
    ...     "and estimator = 'hs' and horizon = 1 and level = 0.99 order by date desc limit 1",
    ...     "demo-store",
    ... )
            date     var
    0 2018-12-31  0.0334
    """
    with advising("frames"), duck.query(Store.open(Path(store)).run(run), sql) as rows:
        return rows.read_all().to_pandas(date_as_object=False)
