"""The user's own P&L, laid out on a book's days and desks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from varflow.riskmodels.books.book import Book, Reported
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.numerics import Floats


def with_reported(book: Book, rows: pd.DataFrame) -> Book:
    """`rows` has the `actual` and `hypothetical` P&L that each `desk` made on each `date`.

    The P&L of a day that is not in the book's calendar is added to the next that is. A desk with no
    figure of its own takes the sum of those under it, where all that hold anything have one.
    Rows from before the book's first outcome or after its last day may name desks that it lacks.
    """
    dates = book.factor_history.dates
    day = np.searchsorted(dates, rows["date"].to_numpy().astype("datetime64[D]")) - 1
    inside = (day >= book.first_day) & (day < book.last_day)
    rows, day = rows[inside], day[inside]
    places = _places(book, rows)
    if (repeated := rows.assign(desk=places).duplicated(["date", "desk"])).any():
        first = rows[repeated].iloc[0]
        raise InputError(f"{first['where']}: that desk already has a row for {first['date']:%F}")
    entries, held_on = book.holdings.entries(np.arange(len(dates)))
    holds = np.zeros((len(book.series), len(dates)), dtype=bool)
    holds[book.node[book.holdings.security[entries]], held_on] = True

    def laid_out(kind: str) -> Floats:
        figures = rows[kind].to_numpy(float)
        given, table = ~np.isnan(figures), np.full(holds.shape, np.nan)
        table[places[given], day[given]] = 0.0
        np.add.at(table, (places[given], day[given]), figures[given])
        for place, name in reversed([*enumerate(book.series)]):
            children = [i for i, each in enumerate(book.series) if each.rpartition("/")[0] == name]
            needed = [holds[book.below[book.series[child]]].any(axis=0) for child in children]
            parts = table[children]
            whole = ~holds[place] & ~(
                np.isnan(parts) & np.reshape(needed, parts.shape).astype(bool)
            ).any(axis=0)
            summed = whole & np.isnan(table[place]) & ~np.isnan(parts).all(axis=0)
            table[place, summed] = np.nansum(parts, axis=0)[summed]
        return table

    by_series = zip(book.series, laid_out("actual"), laid_out("hypothetical"), strict=True)
    reported = {name: Reported(*both) for name, *both in by_series if not np.isnan(both).all()}
    return replace(book, reported=reported)


def _places(book: Book, rows: pd.DataFrame) -> np.ndarray:
    """A desk is named by its path or by its series, and the whole book by a blank or its name."""
    paths = {name[len(book.name) + 1 :]: place for place, name in enumerate(book.series)}
    known = {name: place for place, name in enumerate(book.series)} | paths
    places = (
        rows["desk"]
        .map(lambda desk: "/".join(filter(None, map(str.strip, desk.split("/")))))
        .map(known)
    )
    if places.isna().any():
        first = rows[places.isna()].iloc[0]
        raise InputError(f"{first['where']}: {unknown('desk', first['desk'], filter(None, paths))}")
    return places.to_numpy(np.int64)
