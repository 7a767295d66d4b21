"""Made-up stocks in Yahoo's format, and a folder where varflow runs on them each evening."""

import compileall
import io
import json
import subprocess
import sys
import tarfile
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import sp500
from harness import Command, Usage, run

from varflow.cli.main import main

REPOSITORY = Path(__file__).resolve().parents[1]
RELEASED = "bbfa7fc"
PRICES = ["Open", "High", "Low", "Close"]


def released_code(folder: Path) -> Path:
    """The released commit, unpacked from the repository's history."""
    git = subprocess.run(["git", "-C", REPOSITORY, "archive", RELEASED], capture_output=True)
    if git.returncode:
        raise SystemExit(f"commit {RELEASED} is needed as the peer: {git.stderr.decode()}")
    with tarfile.open(fileobj=io.BytesIO(git.stdout)) as archive:
        archive.extractall(folder, filter="tar")
    return folder


def as_installed(code: Path) -> None:
    """Give a source tree the bytecode that pip would, even where Python is told to write none."""
    compileall.compile_dir(code / "varflow", quiet=1)
    for layer in filter(Path.is_symlink, (code / "varflow").iterdir()):
        compileall.compile_dir(layer, quiet=1)


def varflow(code: Path, *arguments: object, cores: int | None = None, **env: str) -> Command:
    """The command line of the source tree at `code`."""
    env |= {"PYTHONPATH": str(code), "DO_NOT_TRACK": "1"}
    return Command([sys.executable, "-P", "-m", "varflow", *arguments], env, cores)


@cache
def _market() -> pd.Series:
    return np.log(sp500.load()["Close"]).diff().dropna()


def trading_days() -> pd.DatetimeIndex:
    """1999 to 2018."""
    return _market().index


def stock(number: int) -> pd.DataFrame:
    """Twenty years of a stock that follows the S&P 500, with fat-tailed moves of its own."""
    market, random = _market(), np.random.default_rng(number)
    calm = market.abs().ewm(alpha=0.06).mean().shift().bfill()
    own = (0.004 + random.uniform(0.3, 1) * calm) * random.standard_t(5, len(market))
    returns = random.uniform(0.6, 1.4) * market + own
    close = 100 * np.exp(returns.cumsum())
    opening = close * np.exp(-returns * random.uniform(0.5, 1, len(market)))
    reach = np.exp(np.abs(random.normal(0, 0.003 + calm, (2, len(market)))))
    columns = {
        "Open": opening,
        "High": np.maximum(opening, close) * reach[0],
        "Low": np.minimum(opening, close) / reach[1],
        "Close": close,
        "Adj Close": close * 0.99 ** ((len(market) - np.arange(len(market))) // 126),
        "Volume": random.integers(10**5, 10**7, len(market)),
    }
    return pd.DataFrame(columns)


class Desk:
    """A configuration, its price files and its store."""

    def __init__(self, folder: Path, code: Path, settings: str) -> None:
        self.folder, self.code, self.store = folder, code, folder / "store"
        (folder / "prices").mkdir(parents=True)
        self.configure(settings)

    def configure(self, settings: str) -> None:
        (self.folder / "varflow.toml").write_text(f'{settings}\n[[sources]]\npath = "prices/*.csv"')

    def download(
        self, stocks: int, last_day: object, days: int = 10_000, readjusted: Sequence[int] = ()
    ) -> None:
        """Write each stock's last `days`. The `readjusted` went ex-dividend on the last one."""
        for number in range(stocks):
            prices = stock(number)[:last_day].tail(days).copy()
            if number in readjusted:
                prices.loc[prices.index[:-1], "Adj Close"] *= 0.993
            prices.round(6).to_csv(self.folder / "prices" / f"S{number}.csv", index_label="Date")

    def command(self, *options: str, cores: int | None = None) -> Command:
        return varflow(self.code, "run", self.folder / "varflow.toml", *options, cores=cores)

    def run(self, *options: str, cores: int | None = None) -> Usage:
        return run(self.command(*options, cores=cores))

    def run_here(self) -> None:
        """A run that is not timed, and so need not start Python again."""
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
            status = main(["run", str(self.folder / "varflow.toml"), "--direct"])
        if status:
            raise SystemExit(said.getvalue())

    def disk_bytes(self, *, reports: bool = True) -> int:
        """A hard-linked file counts once."""
        paths = (path for path in self.store.rglob("*") if reports or path.suffix != ".html")
        statuses = (path.lstat() for path in paths)
        return sum({status.st_ino: status.st_size for status in statuses}.values())


def book_of(stocks: int) -> str:
    """The configuration of a portfolio that holds every stock."""
    held = ", ".join(f"{{ symbol = {json.dumps(f'S{n}')}, amount = 1000 }}" for n in range(stocks))
    return f'[[portfolios]]\nname = "book"\npositions = [{held}]\n'
