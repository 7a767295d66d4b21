"""Listing a store's versions."""

from pathlib import Path

import pandas as pd

from varflow.data.store.store import Store
from varflow.data.store.upkeep import list_runs


def runs(store: str | Path = "store") -> pd.DataFrame:
    """A store's versions, oldest first."""
    return list_runs(Store.open(Path(store)))
