"""Reading a table of any version of a store."""

from pathlib import Path

import pandas as pd

from varflow.data.store.store import LATEST, Store
from varflow.riskmodels.core.errors import InputError, unknown


def read(
    table: str, store: str | Path = "store", *, run: str = LATEST, series: str | None = None
) -> pd.DataFrame:
    """Read one table of a published version.

    Parameters
    ----------
    table : str
        The table's name, such as "forecasts". docs/tables.md lists them all.
    store : str or Path, default "store"
        The store's folder.
    run : str, default "latest"
        The version: a run id or the start of one, an as-of date as YYYY-MM-DD, "latest" or
        "previous".
    series : str, optional
        Only the rows of this symbol, portfolio, desk or credit book. By default, all rows. A table
        that describes a whole book, such as "positions", has its rows under the book's name.

    Returns
    -------
    pandas.DataFrame
        The table, which is empty where nothing applies. VaR and ES are positive for a loss:
        decimal log returns for an instrument, and currency for a portfolio.

    Raises
    ------
    InputError
        If there is no such store, version, table or series.

    Examples
    --------
    After `varflow demo`, this is the S&P 500's last close.

    >>> import varflow
    >>> prices = varflow.read("prices", "demo-store", series="SP500")
    >>> print(prices["date"].iloc[-1].date(), prices["close"].iloc[-1].round(2))
    2018-12-31 2506.85
    """
    version = Store.open(Path(store)).run(run)
    if series is not None and series not in version.subjects():
        raise InputError(unknown("series", series, version.subjects()))
    return version.table(table, series)
