"""A folder of files and a store, ingested evening after evening."""

import numpy as np

from varflow.data.config.sources import Source
from varflow.data.store.archive import PriceArchive
from varflow.tasks.ingest import ingest_sources

OHLC = ["open", "high", "low", "close"]


class Desk:
    def __init__(self, folder):
        self.folder, self.corrections = folder, None
        (folder / "store").mkdir(parents=True)
        self.archive = PriceArchive(folder / "store")

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(content if isinstance(content, str) else content.to_csv(index=False))

    def correct(self, *rows):
        self.write("corrections.txt", "\n".join(["symbol,date,action,value,reason", *rows]))
        self.corrections = self.folder / "corrections.txt"

    def ingest(self, content=None, name="X.csv", as_of=None, lookback=1000, **keys):
        if content is not None:
            self.write(name, content)
        source = Source(path=self.folder / name, **keys)
        return ingest_sources(
            [source], self.archive, as_of, len, corrections=self.corrections, lookback=lookback
        )


def codes(ingested):
    return sorted(each.code for each in ingested.notices if each.severity == "warning")


def findings(bars):
    return [each.problem for each in bars.problems]


def log_returns(levels):
    return np.diff(np.log(np.asarray(getattr(levels, "levels", levels), dtype=float)))


def assert_returns(bars, levels, atol=1e-12):
    np.testing.assert_allclose(log_returns(bars), log_returns(levels), rtol=0, atol=atol)
