"""The markets that the papers study, found by file name anywhere in the user's folder."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from varflow.data.config.sources import PriceOptions
from varflow.data.readers.prices.reader import read_prices
from varflow.papers.comparison import Study
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine.price_history import instrument_history

_SUFFIXES = (".csv", ".txt", ".tsv", ".xlsx", ".xls", ".parquet")
_NO_FOLDER = "This needs market data: pass --data FOLDER."


class MissingMarket(Exception):
    """A table cannot be computed from the folder. The message is its note."""


class _Market(NamedTuple):
    """`files` are the usual names of its file, best first; each may pick a column."""

    files: dict[str, str | None]
    is_yield: bool = False


def _index(*names: str) -> _Market:
    return _Market(dict.fromkeys(names))


MARKETS = {
    "TOPIX": _index("TOPIX", "TPX"),
    "DJIA": _index("DJIA", "DJI", "Dow"),
    "FTSE100": _index("FTSE100", "FTSE", "UKX"),
    "DAX": _index("DAX", "GDAXI"),
    "EUROSTOXX50": _index("EUROSTOXX50", "STOXX50E", "SX5E"),
    "US5Y": _Market({"DGS5": None, "US5Y": None}, is_yield=True),
    "JP5Y": _Market({"jgbcme_all": "5Y", "jgbcm_all": "5年", "JP5Y": None}, is_yield=True),
}


def market_levels(study: Study, name: str, first: str, last: str) -> pd.Series:
    """A market's closes, or its yields in percent, by date.

    They run from the last day before `first` to `last`, so that their changes cover that period.
    Raises MissingMarket if there is no such file, or it does not span the period.
    """
    path, column = _find(study, name)
    options = PriceOptions(kind="yield" if MARKETS[name].is_yield else "price", column=column)
    found = read_prices(path, options)
    if len(found.series) != 1:
        raise InputError(
            f"{path}: it holds {len(found.series)} series, but should hold {name} only"
        )
    (series,) = found.series.values()
    levels = series.prices.set_index("date")["close"].rename(name)
    before, within = levels[levels.index < first], levels[first:last]
    if before.empty or within.empty or (pd.Timestamp(last) - within.index[-1]).days > 7:
        raise MissingMarket(f"{path} does not cover {first} to {last}.")
    return levels[before.index[-1] : last]


def index_histories(study: Study) -> tuple[list[History], list[str]]:
    """Every series in the folder, or in its `indices` if it has one; and the files left out."""
    if study.data is None:
        raise MissingMarket(_NO_FOLDER)
    folder = study.data / "indices" if (study.data / "indices").is_dir() else study.data
    histories: dict[str, History] = {}
    left_out = []
    for path in _data_files(folder):
        try:
            found = read_prices(path)
        except InputError as error:
            left_out.append(str(error))
            continue
        for symbol, series in found.series.items():
            if symbol in histories:
                left_out.append(f"{path} (a second {symbol})")
            else:
                histories[symbol] = instrument_history(symbol, series.prices)
    return list(histories.values()), left_out


def _find(study: Study, name: str) -> tuple[Path, str | None]:
    if study.data is None:
        raise MissingMarket(_NO_FOLDER)
    paths = _data_files(study.data)
    for stem, column in MARKETS[name].files.items():
        for path in paths:
            if _bare(path.stem) == _bare(stem):
                return path, column
    raise MissingMarket(f"{study.data} has no file named {' or '.join(MARKETS[name].files)}.")


def _data_files(folder: Path) -> list[Path]:
    return sorted(
        path for path in folder.rglob("*") if path.suffix.lower() in _SUFFIXES and path.is_file()
    )


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()
