"""The tables `sensitivities` and `carry` of one book, and the notices about its instruments."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.positions import Positions


class Carry(NamedTuple):
    """By position, in the book's currency. `carry` and `decay` already count the cash `paid`."""

    carry: Floats
    decay: Floats
    paid: Floats


def carry(positions: Positions, market: Market, until: np.datetime64) -> Carry:
    """Return what positions earn up to a later day on which every factor is where it is now."""
    found = Carry(*np.zeros((3, len(positions))))
    later = replace(market, date=until)
    for instrument, rows, terms in positions.securities.by_type():
        paid = instrument.cash_received(terms, market, until)
        earned = instrument.value(terms, later) - instrument.value(terms, market) + paid
        found.paid[rows] = positions.quantity[rows] * paid
        (found.decay if instrument.decays else found.carry)[rows] = (
            positions.quantity[rows] * earned
        )
    return found


def sensitivity_table(snapshot: Snapshot) -> pd.DataFrame:
    found = snapshot.positions.sensitivities(snapshot.market)
    totals = {name: snapshot.by_desk(figures) for name, figures in found.items()}
    return pd.DataFrame({"series": list(snapshot.desks), "date": snapshot.market.date, **totals})


def carry_table(book: Book, first_day: int) -> pd.DataFrame:
    """Return the carry from each close to the next, of desks that hold something with an end."""
    dated = ~np.isnat(book.factor_use.ends)
    series = [name for name in book.series if dated[book.securities_of(name)].any()]
    days = np.arange(max(first_day, book.first_day), book.last_day)
    if not (series and len(days)):
        return pd.DataFrame()
    dates, below = book.factor_history.dates, np.array([book.below[name] for name in series])
    totals = np.zeros((len(Carry._fields), len(series), len(days)))
    for place, day in enumerate(days.tolist()):
        entries = book.priced(day)
        entries = entries[dated[book.holdings.security[entries]]]
        earned = carry(book.positions(entries), book.factor_history.on(day), dates[day + 1])
        members = below[:, book.node[book.holdings.security[entries]]]
        totals[:, :, place] = (np.array(earned)[:, None] * members).sum(axis=2)
    return pd.DataFrame(
        {
            "series": np.repeat(series, len(days)),
            "date": np.tile(dates[days], len(series)),
            "target_date": np.tile(dates[days + 1], len(series)),
            **{name: each.ravel() for name, each in zip(Carry._fields, totals, strict=True)},
        }
    )


def instrument_notices(snapshot: Snapshot) -> Iterator[Notice]:
    name, ended = snapshot.name, snapshot.positions.securities.end_dates() <= snapshot.market.date
    if ended.any():
        text = (
            f"{name}: {listed(snapshot.labels[ended])} matured or expired, and count for nothing; "
            "list what was received as a position of its own"
        )
        yield note("ended", name, text)
    for instrument, rows, terms in snapshot.positions.securities.by_type():
        for caution, affected in instrument.warnings(terms, snapshot.market).items():
            if len(live := rows[affected & ~ended[rows]]):
                text = f"{name}: {listed(snapshot.labels[live])}: {caution}"
                yield warning("instrument_caution", name, text)
