"""A version's conclusions, read once for the report, the terminal and the artifacts.

The monitor stage has decided them. Nothing here, or in a rendering, decides them again.
"""

from collections.abc import Mapping
from functools import cached_property

import pandas as pd

from varflow.data.store.run import Run
from varflow.riskmodels.core.panel import Key


class Digest:
    """A version and its monitoring tables.

    `tables` stand in for those of a version from before the monitor stage. With `against`, each
    headline's previous VaR is that version's.
    """

    def __init__(
        self, run: Run, tables: Mapping[str, pd.DataFrame] | None = None, against: Run | None = None
    ) -> None:
        self.run = run
        self.manifest = run.manifest
        self._tables = tables or {}
        self._against = against

    @cached_property
    def headlines(self) -> pd.DataFrame:
        """Indexed by series, which is also a column."""
        rows = self._table("headlines")
        if self._against is not None:
            earlier = self._against.tomorrow()[["series", *Key._fields, "date", "var"]]
            earlier = earlier.rename(columns={"date": "previous_date", "var": "previous_var"})
            rows = rows.drop(columns=["previous_date", "previous_var"]).merge(earlier, how="left")
        return rows.set_axis(rows["series"].tolist())

    @cached_property
    def new_exceptions(self) -> pd.DataFrame:
        """Every estimator's."""
        return self._table("new_exceptions")

    @cached_property
    def exceptions(self) -> pd.DataFrame:
        """Those that `headlines` counts: a row for each series and day, the headline's first."""
        rows = self.new_exceptions
        rows = rows[rows["headline"] | rows["watched"]].sort_values("headline", ascending=False)
        return rows.drop_duplicates(["series", "target_date"]).sort_index()

    @cached_property
    def limits(self) -> pd.DataFrame:
        return self._table("limits")

    @cached_property
    def notices(self) -> pd.DataFrame:
        return self._table("notices")

    def _table(self, name: str) -> pd.DataFrame:
        return self._tables[name] if name in self._tables else self.run.table(name)
