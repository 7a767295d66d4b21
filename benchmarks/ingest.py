"""Ingesting a clean million-row file into a store, against `pandas.read_csv` with date parsing."""

import tempfile
from pathlib import Path

import pandas as pd
from arch.data import sp500
from harness import at_most, cpu_seconds

from varflow.data.config.sources import Source
from varflow.data.readers.prices.reader import read_prices
from varflow.data.store.archive import PriceArchive
from varflow.tasks.ingest import ingest_sources

DAYS = 5000


def costs(folder: Path, symbols: int) -> tuple[float, ...]:
    """Reading with its checks; that and storing a Parquet file for each symbol; and pandas."""
    path, days = folder / f"{symbols}.csv", sp500.load()[:DAYS].round(2)
    pd.concat(days.assign(Symbol=f"S{number}") for number in range(symbols)).to_csv(path)

    def ingest() -> None:
        archive = PriceArchive(Path(tempfile.mkdtemp(dir=folder)))
        assert len(ingest_sources([Source(path=path)], archive, None, len).symbols) == symbols

    works = (lambda: read_prices(path), ingest, lambda: pd.read_csv(path, parse_dates=["Date"]))
    # In turns, so that a slow spell of the machine falls on all three alike.
    rounds = [[cpu_seconds(work) for work in works] for _ in range(7)]
    return tuple(map(min, zip(*rounds, strict=True)))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (_, small, _), (read, ours, peer) = costs(Path(folder), 20), costs(Path(folder), 200)
    print(f"a million rows: read {read:.2f} s, read and stored {ours:.2f} s, pandas {peer:.2f} s")
    at_most("reading and checking, times pandas' cost", read / peer, 3)
    at_most("with storing, times pandas' cost", ours / peer, 3)
    at_most("cost of ten times the rows", ours / small, 12)


if __name__ == "__main__":
    main()
