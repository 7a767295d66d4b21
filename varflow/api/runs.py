"""Listing a store's versions."""

from pathlib import Path

import pandas as pd

from varflow.data.store.store import Store
from varflow.data.store.upkeep import list_runs


def runs(store: str | Path = "store") -> pd.DataFrame:
    """List the versions that a store holds.

    Parameters
    ----------
    store : str or Path, default "store"
        The store's folder.

    Returns
    -------
    pandas.DataFrame
        A row for each version, oldest first, with these columns:

        - `run_id`, which the `run` argument of `read` and `query` takes;
        - `as_of`, the date of its last price, and `created`, when it was made, in UTC;
        - `scope`: "daily", "past", "narrowed", or "damaged" if its manifest cannot be read;
        - `latest`, whether it is the current version;
        - `series` and `failed`, the numbers of series that it holds and that failed;
        - `computed`, how many of its pieces of work were not reused, as in "2 of 40".

    Raises
    ------
    InputError
        If the folder is not a store.

    Examples
    --------
    After `varflow demo`:

    >>> import varflow
    >>> varflow.runs("demo-store").query("latest")[["as_of", "scope", "failed"]]
           as_of  scope  failed
    0 2018-12-31  daily       0
    """
    return list_runs(Store.open(Path(store)))
