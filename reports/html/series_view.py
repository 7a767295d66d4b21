"""One series' rows of a run, read once for the overview and for its own section."""

from functools import cached_property
from typing import Any

import pandas as pd

from varflow.data.store.files import file_stem
from varflow.data.store.run import Run

KEY = ["estimator", "horizon", "holding_method"]


class SeriesView:
    """Everything is at the run's highest level. The headline is the pair in `traffic_lights`."""

    def __init__(self, run: Run, name: str) -> None:
        self.run, self.name = run, name
        self.id = file_stem(name)
        self.series = run.manifest.series[name]
        self.days = run.table("traffic_lights", name)
        first = self.days.iloc[0]
        self.estimator, self.horizon, self.method = first[KEY]
        self.level = first["level"]

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Each pair's backtest, rank and forecast for tomorrow."""
        tests, ranks, tomorrow = (
            rows[rows["level"] == self.level]
            for rows in (
                self.run.table("backtests", self.name),
                self.run.table("rankings", self.name),
                self.run.tomorrow(self.name),
            )
        )
        return tests.merge(ranks[[*KEY, "rank", "loss_ratio", "in_mcs"]], "left", KEY).merge(
            tomorrow[[*KEY, "var", "es", "status"]], "left", KEY
        )

    @cached_property
    def rivals(self) -> pd.DataFrame:
        """The estimators at the headline's horizon and rule, best first."""
        pairs = self.pairs
        alike = (pairs["horizon"] == self.horizon) & (pairs["holding_method"] == self.method)
        return pairs[alike].sort_values("rank", kind="stable")

    @cached_property
    def headline(self) -> Any:
        return self.rivals[self.rivals["estimator"] == self.estimator].iloc[0]

    @cached_property
    def quality(self) -> pd.DataFrame:
        return self.run.table("quality", self.name)
