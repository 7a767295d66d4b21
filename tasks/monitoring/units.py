"""Valuing each published day in the units that its prices had when it went out.

A vendor that adjusts its closes for a split, or moves from pence to pounds, changes what the
quantities of the past seem to be worth. The column `rescaled` has the factors that undo this.
"""

import copy
import json
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from varflow.data.store.run import Run, table_file
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.factors.fx import major_unit
from varflow.riskmodels.instruments.securities import Securities

SMALLEST_CHANGE = 1.04  # a stock dividend of one for twenty, and more than most cash dividends
_DAYS_COMPARED = 21


def unit_changes(earlier: Run, now: Run) -> dict[str, float]:
    """Return the old price over the new, for each symbol whose unit differs between two versions.

    A new unit rescales the earlier closes too, and the correction of a bad close does not.
    """
    units = [
        run.table("factors").set_index("symbol")["currency"].fillna("").to_dict()
        for run in (earlier, now)
    ]
    changes = {}
    for symbol in sorted(units[0].keys() & units[1].keys()):
        factor = major_unit(units[0][symbol])[1] / major_unit(units[1][symbol])[1]
        past = table_file("prices", symbol, "before")
        if earlier.manifest.outputs.get(past, "none") != now.manifest.outputs.get(past):
            old, new = (run.table("prices", symbol, ["date", "close"]) for run in (earlier, now))
            both = old.merge(new, on="date").tail(_DAYS_COMPARED)
            factor *= (both["close_x"] / both["close_y"]).median()
        if factor > 0 and not 1 / SMALLEST_CHANGE < factor < SMALLEST_CHANGE:
            changes[symbol] = float(factor)
    return changes


def factors_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the `rescaled` of a book's rows, as dates by symbols."""
    stated = rows.groupby("date")["rescaled"].first().fillna("{}")
    parsed = {text: json.loads(text) for text in stated.unique()}
    return pd.DataFrame([parsed[text] for text in stated], stated.index).fillna(1.0)


def as_rescaled(factors: pd.DataFrame, dates: pd.Series) -> pd.Series:
    """Return the column `rescaled` for some of the dates of `factors`."""
    texts = {}
    for date, row in factors.to_dict("index").items():
        own = {symbol: float(f"{each:.12g}") for symbol, each in row.items()}
        own = {symbol: each for symbol, each in own.items() if each != 1}
        texts[date] = json.dumps(own) if own else None
    return dates.map(texts).astype("str")


def times(factors: pd.DataFrame, changes: Mapping[str, float]) -> pd.DataFrame:
    """Return the factors after some further changes of unit."""
    factors = factors.copy()
    for symbol, change in changes.items():
        factors[symbol] = factors.get(symbol, 1.0) * change
    return factors


def needed_factors(
    book: Book, factors: pd.DataFrame, changes: Mapping[str, float], miss: Callable[[Book], float]
) -> tuple[pd.DataFrame, Book]:
    """Return the factors after some `changes`, and the book in the units that they restore.

    A book that allows for a split itself needs no factor for it. So one is left out if that brings
    the book nearer to what was published, from which `miss` gives the distance.
    """
    names = {factor.name for factor in book.factor_history.factors.all}
    best = times(factors, {symbol: changes[symbol] for symbol in changes if symbol in names})
    restored = _in_units(book, best)
    if best.columns.empty or not (least := miss(restored)):
        return best, restored
    trials = [(symbol, factors.get(symbol, 1.0)) for symbol in best if symbol in changes]
    for symbol, column in [*trials, *((symbol, 1.0) for symbol in factors)]:
        trial = best.copy()
        trial[symbol] = column
        if (distance := miss(other := _in_units(book, trial))) < least:
            best, restored, least = trial, other, distance
    return best, restored


def _in_units(book: Book, factors: pd.DataFrame) -> Book:
    """Return the book with its prices multiplied by the factors. No move or amount changes."""
    if (factors == 1).all(axis=None):
        return book
    history = book.factor_history
    holdings = book.holdings
    names = [factor.name for factor in history.factors.all]
    scales = factors.reindex(pd.DatetimeIndex(history.dates), columns=names).fillna(1.0)
    use = copy.copy(book.factor_use)
    use.factor_history = replace(history, levels=history.levels * scales.to_numpy())
    restored = replace(book, factor_use=use)

    entries, day = holdings.entries(np.arange(len(history.dates)))
    by_amount = np.isnan(book.ledger.quantity[holdings.row]) & ~np.isnan(holdings.quantity)
    was, now = (
        each.measured(Securities.values, entries[by_amount], day[by_amount])
        for each in (book, restored)
    )
    quantity = holdings.quantity.copy()
    quantity[by_amount] *= np.divide(was, now, out=np.ones(len(was)), where=now != 0)
    return replace(restored, holdings=replace(holdings, quantity=quantity))
