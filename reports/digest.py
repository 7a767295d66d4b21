"""A version's conclusions, read once for the report, the terminal and the artifacts.

The monitor stage has decided them. Nothing here, or in a rendering, decides them again.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from varflow.data.store.run import Run
from varflow.reports.figures import share_lost
from varflow.riskmodels.backtests.traffic_light import DAYS
from varflow.riskmodels.core.panel import Key

KEY = list(Key._fields)
MOST_IN_DEPTH = 16
MOST_INSTRUMENTS_IN_DEPTH = 6
MOST_FORECASTS_IN_DEPTH = 2_400
"""How many forecasts a day, over all the series shown in depth. The page holds a year of each."""


def is_among(names: pd.Series, wanted: Collection[str]) -> np.ndarray:
    """As `isin`, which converts each wanted text to Arrow one by one."""
    codes, distinct = pd.factorize(names)
    return np.array([*(name in wanted for name in distinct.tolist()), False])[codes]


class Digest:
    """A version and its monitoring tables.

    `tables` stand in for those of a version from before the monitor stage. With `against`, each
    headline's previous VaR is that version's. `chosen` names the series to show in depth.
    """

    def __init__(
        self,
        run: Run,
        tables: Mapping[str, pd.DataFrame] | None = None,
        against: Run | None = None,
        chosen: Sequence[str] = (),
    ) -> None:
        self.run = run
        self.manifest = run.manifest
        self.chosen = list(dict.fromkeys(chosen))
        self._tables = dict(tables or {})
        self._against = against
        self._days: dict[str, pa.Table] = {}

    @cached_property
    def headlines(self) -> pd.DataFrame:
        """Indexed by series, which is also a column: books, each before its desks, then the rest.

        `change` is the VaR's, relative to `previous_var`, in the units that people see.
        """
        rows = self.table("headlines")
        if self._against is not None:
            earlier = self._against.tomorrow()[["series", *KEY, "date", "var"]]
            earlier = earlier.rename(columns={"date": "previous_date", "var": "previous_var"})
            rows = rows.drop(columns=["previous_date", "previous_var"]).merge(earlier, how="left")
        shown = self.as_shown(rows, losses=["var", "previous_var"])
        before = shown["previous_var"].where(shown["previous_var"] > 0)
        rows = rows.assign(change=shown["var"] / before - 1).set_axis(rows["series"].tolist())
        return rows.loc[sorted(rows.index, key=self._place)]

    @cached_property
    def new_exceptions(self) -> pd.DataFrame:
        """Every estimator's."""
        return self.table("new_exceptions")

    @cached_property
    def exceptions(self) -> pd.DataFrame:
        """Those that `headlines` counts: a row for each series and day, the headline's first."""
        rows = self.new_exceptions
        rows = rows[rows["headline"] | rows["watched"]].sort_values("headline", ascending=False)
        return rows.drop_duplicates(["series", "target_date"]).sort_index()

    @cached_property
    def limits(self) -> pd.DataFrame:
        return self.table("limits")

    @cached_property
    def notices(self) -> pd.DataFrame:
        return self.table("notices")

    @cached_property
    def published(self) -> pd.DataFrame:
        """The record of what was said on each day, at each headline's horizon and level."""
        columns = ["series", "date", "target_date", "horizon", "level", "var", "realized"]
        rows = self.run.table("published", columns=[*columns, "exception", "recent_exceptions"])
        rows = self.at_headline(rows, "horizon", "level")
        # A past run carries the whole record, which goes on beyond its own last day.
        last = self.headlines["date"].reindex(rows["series"]).to_numpy()
        return rows[rows["target_date"].fillna(rows["date"]) <= last]

    @cached_property
    def recent_days(self) -> pd.Series:
        """For each series, the number of outcomes that its `recent_exceptions` are among."""
        outcomes = self.published.groupby("series")["realized"].count()
        # A past or narrowed run is judged by its own forecasts, and not by the record.
        if self.manifest.scope != "daily" or outcomes.empty:
            names = self.headlines.index
            outcomes = pd.Series({x: self.days(x)["realized"].drop_null().length() for x in names})
        return outcomes.clip(upper=DAYS)

    @cached_property
    def desks(self) -> pd.DataFrame:
        """The traded books and their desks, indexed by series."""
        rows = self.table("desks")
        return rows.set_axis(rows["series"].tolist())

    @cached_property
    def parents(self) -> dict[str, str]:
        return self.desks["parent"].dropna().to_dict()

    @cached_property
    def portfolios(self) -> set[str]:
        """Every series whose figures are in currency: books, desks and constant amounts."""
        return {name for name, each in self.manifest.series.items() if each.kind == "portfolio"}

    @cached_property
    def instruments(self) -> set[str]:
        return set(self.manifest.series) - self.portfolios

    @cached_property
    def unused_symbols(self) -> set[str]:
        """The market data that have no forecast, and value no position on the last day."""
        books = self.manifest.configuration["portfolios"]
        held = {each["symbol"] for book in books for each in book.get("positions") or ()}
        valuing = set(self.table("position_sources")["symbol"])
        if len(self.desks) and not valuing:  # the version is older than that table
            return set()
        return set(self.manifest.symbols) - set(self.manifest.series) - held - valuing

    @cached_property
    def books(self) -> list[str]:
        """The portfolios that are no other's desk, traded books first."""
        tops = self.portfolios - set(self.parents)
        return [name for name in self.headlines.index if name in tops]

    @cached_property
    def tomorrow(self) -> pd.DataFrame:
        """Every forecast made on each series' last date."""
        return self.run.tomorrow()

    @cached_property
    def by_importance(self) -> list[str]:
        """Books, then series with a limit that is not met or a new exception, then desks from the
        top down, then instruments, the riskiest first."""
        troubled = {
            *self.limits.loc[self.limits["status"] != "met", "series"],
            *self.exceptions["series"],
        }
        var = self.headlines["var"].fillna(0).to_dict()

        def rank(name: str) -> tuple[bool, float, float]:
            depth = name.count("/") if name in self.parents else np.inf
            return name not in troubled, depth, -var[name]

        return [*self.books, *sorted(self.headlines.index.drop(self.books), key=rank)]

    @cached_property
    def in_depth(self) -> list[str]:
        """The series for which every level, horizon and estimator is shown."""
        if self.chosen:
            return [name for name in self.chosen if name in self.headlines.index]
        instruments = [name for name in self.by_importance if name in self.instruments]
        wanted = self.portfolios | set(instruments[:MOST_INSTRUMENTS_IN_DEPTH])
        names = [name for name in self.by_importance if name in wanted][:MOST_IN_DEPTH]
        so_far = self.tomorrow["series"].value_counts().reindex(names, fill_value=0).cumsum()
        return names[: max(1, (so_far <= MOST_FORECASTS_IN_DEPTH).sum())]

    def table(self, name: str) -> pd.DataFrame:
        """All of a table, read once."""
        if name not in self._tables:
            self._tables[name] = self.run.table(name)
        return self._tables[name]

    def days(self, series: str) -> pa.Table:
        """A series' rows of `traffic_lights`, read once."""
        if series not in self._days:
            columns = ["date", "var", "realized", "recent_exceptions"]
            if series in self.portfolios:
                columns.append("actual")
            self._days[series] = self.run.rows("traffic_lights", series, columns)
        return self._days[series]

    def at_headline(self, rows: pd.DataFrame, *keys: str) -> pd.DataFrame:
        """The rows that have their series' headline's value in each of `keys`."""
        return rows.merge(self.headlines[["series", *keys]])

    def as_shown(
        self, rows: pd.DataFrame, losses: Sequence[str] = (), gains: Sequence[str] = ()
    ) -> pd.DataFrame:
        """The rows with each instrument's log returns turned into shares of its value."""
        logs = is_among(rows["series"], self.instruments)
        shown = {name: rows[name].mask(logs, share_lost(rows[name])) for name in losses}
        shown |= {name: rows[name].mask(logs, -share_lost(-rows[name])) for name in gains}
        return rows.assign(**shown)

    def _place(self, name: str) -> tuple[bool, bool, list[str]]:
        traded = name in self.desks.index
        return name not in self.portfolios, not traded, name.split("/") if traded else [name]
