"""A small traded book that is run evening by evening."""

from unittest.mock import patch

import pandas as pd

from tests.markets import synthetic_prices
from tests.projects import Project
from varflow.tasks import publish

CONFIG = """
estimators = ["hs"]
horizons = [{horizon}]
levels = [0.99]
holding_methods = ["sqrt_time"]
window = 100
corrections = "corrections.csv"
sources = [{{ path = "closes.csv", currency = "{currency}", forecast = false }}]
portfolios = [{{ name = "fund", path = "held/*.csv", currency = "{currency}", calendar = "B" }}]
"""


class Evenings(Project):
    """Days are counted from 1. The vendor sends `closes`, and `true` stays in the first units."""

    def __init__(self, folder, more="", horizon=1, currency="USD"):
        super().__init__(folder)
        (folder / "held").mkdir()
        self.config.write_text(CONFIG.format(horizon=horizon, currency=currency) + more)
        bars = {name: synthetic_prices(150, seed) for seed, name in enumerate("AB")}
        self.true = pd.DataFrame({name: bars[name].set_index("date")["close"] for name in bars})
        self.closes = self.true.copy()
        self.correct()

    def date(self, day):
        return f"{self.true.index[day - 1]:%F}"

    def hold(self, day, *rows, file=None, end="\n"):
        lines = ["date,desk,symbol,quantity", *(f"{self.date(day)},{row}" for row in rows)]
        (self.folder / "held" / f"{file or day}.csv").write_text("\n".join(lines) + end)

    def correct(self, *rows):
        lines = ["symbol,date,action,value,reason", *rows]
        (self.folder / "corrections.csv").write_text("\n".join(lines) + "\n")

    def run(self, *options, expect=0):
        """Leave out the report, which is a third of a run's time."""
        with patch.object(publish, "_add_report"):
            return super().run(*options, expect=expect)

    def evening(self, days, *options):
        self.days = days
        self.closes[:days].to_csv(self.folder / "closes.csv")
        return self.run(*options)

    def record(self, series="fund"):
        return self.table("published").query("series == @series").set_index("date")

    def codes(self):
        return set(self.table("notices").query("severity != 'note'")["code"])
