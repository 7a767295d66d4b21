"""Credit VaR on 5,000 obligors and a million paths, against a vectorised NumPy plain Monte Carlo.

The book is the paper's slowest for `skip`: high PDs, one factor, R = 0.2. The plain methods are
timed on a sample of the paths.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from harness import VARFLOW, Usage, at_least, at_most, cpu_seconds, run_command
from scipy import special

from varflow.data.config.credit import CreditModel
from varflow.data.readers.loans import load_book
from varflow.riskmodels.credit.assessment import Assessor
from varflow.riskmodels.credit.synthetic import paper_book

PATHS = 1_000_000


def numpy_plain(loans: pd.DataFrame, paths: int, batch: int = 50) -> np.ndarray:
    """In batches that fit the cache, which is NumPy's fastest way."""
    random = np.random.default_rng(0)
    r, loss = loans["r"].to_numpy(), (loans["ead"] * loans["lgd"]).to_numpy()
    threshold, slope = special.ndtri(loans["pd"].to_numpy()) / np.sqrt(1 - r), np.sqrt(r / (1 - r))
    losses = [
        (random.standard_normal((batch, len(r))) < threshold - slope * factor).astype(float) @ loss
        for factor in random.standard_normal((paths // batch, batch, 1))
    ]
    return np.quantile(losses, [0.95, 0.99, 0.999])


def assessor_of(loans: pd.DataFrame) -> Assessor:
    return Assessor(load_book(loans, CreditModel(), None, None).book, (0.95, 0.99, 0.999), PATHS)


def seconds(assessor: Assessor, method: str, paths: int = PATHS) -> float:
    """For a million paths."""
    return cpu_seconds(lambda: replace(assessor, paths=paths).figures(method), 3) * PATHS / paths


def variance_times_time(assessor: Assessor, method: str, paths: int) -> float:
    """Of the 99.9% VaR over seeds. The time of a path is that of a run of a million."""
    runs = (replace(assessor, paths=paths, seed=seed, threads=2) for seed in range(200))
    variance = np.var([run.figures(method)[-1].var for run in runs], ddof=1)
    return variance * paths * seconds(assessor, method)


def command(loans: pd.DataFrame, paths: int) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        loans.to_csv(Path(folder, "book.csv"), index=False)
        config = Path(folder, "varflow.toml")
        keys = f'name = "book"\npath = "book.csv"\npaths = {paths}\n[compute]\nthreads = 1\n'
        config.write_text(f"[[credit]]\n{keys}")
        return run_command(VARFLOW, "run", config, "--direct")


def main() -> None:
    loans = paper_book()
    own_pds = loans.assign(pd=loans["pd"] * np.random.default_rng(0).uniform(0.5, 1.5, len(loans)))
    assessor = assessor_of(loans)
    peer = cpu_seconds(lambda: numpy_plain(loans, 20_000), 2) * PATHS / 20_000
    skip, split, plain = (
        seconds(assessor, *each) for each in (["skip"], ["split"], ["plain", 50_000])
    )
    print(f"NumPy {peer:.1f} s, plain {plain:.1f} s, split {split:.2f} s, skip {skip:.2f} s")
    at_least("skip, times faster than NumPy", peer / skip, 100)
    at_least("skip with a PD each", peer / seconds(assessor_of(own_pds), "skip"), 30)
    at_least("split, times faster than our plain", plain / split, 15)
    gain = variance_times_time(assessor, "skip", 100_000) / variance_times_time(
        assessor, "importance", 10_000
    )
    at_least("importance, times less variance at 99.9% for the time", gain, 20)
    at_least("whole command at four million paths", 4 * peer / command(loans, 4 * PATHS).cpu, 50)
    large = command(paper_book(obligors=100_000), PATHS)
    print(f"100,000 obligors: {large.wall:.1f} s")
    at_most("100,000 obligors, peak MB", large.peak_megabytes, 1000)


if __name__ == "__main__":
    main()
