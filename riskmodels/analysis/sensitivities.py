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
from varflow.riskmodels.instruments.dependence import end_dates
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.valuation import by_type, sensitivities


class Carry(NamedTuple):
    """By position, in the book's currency. `carry` and `decay` already count the cash `paid`."""

    carry: Floats
    decay: Floats
    paid: Floats


def carry(positions: Positions, market: Market, until: np.datetime64) -> Carry:
    """The change in value up to a later day on which every factor is where it is now, plus the
    coupons, redemptions and settlements received on the way."""
    found = Carry(*np.zeros((3, len(positions))))
    for kind, rows in by_type(positions):
        held = positions[rows]
        found.paid[rows] = kind.paid(held, market, until)
        change = kind.value(held, replace(market, date=until)) - kind.value(held, market)
        (found.decay if kind.decays else found.carry)[rows] = change + found.paid[rows]
    return found


def sensitivity_table(book: Snapshot) -> pd.DataFrame:
    found = sensitivities(book.positions, book.market)._asdict()
    totals = {name: book.by_desk(figures) for name, figures in found.items()}
    return pd.DataFrame({"series": list(book.desks), "date": book.market.date, **totals})


def carry_table(book: Book, first_day: int) -> pd.DataFrame:
    """From each day's close to the next, for the series that hold something with an end date."""
    dated = ~np.isnat(book.pricing.ends)
    series = [name for name in book.series if dated[book.contracts_of(name)].any()]
    days = np.arange(max(first_day, book.first_day), book.last_day)
    if not (series and len(days)):
        return pd.DataFrame()
    dates, below = book.factor_history.dates, np.array([book.below[name] for name in series])
    totals = np.zeros((len(Carry._fields), len(series), len(days)))
    for place, day in enumerate(days.tolist()):
        entries = book.priced(day)
        entries = entries[dated[book.holdings.contract[entries]]]
        earned = carry(book.positions(entries), book.factor_history.on(day), dates[day + 1])
        members = below[:, book.node[book.holdings.contract[entries]]]
        totals[:, :, place] = (np.array(earned)[:, None] * members).sum(axis=2)
    return pd.DataFrame(
        {
            "series": np.repeat(series, len(days)),
            "date": np.tile(dates[days], len(series)),
            "target_date": np.tile(dates[days + 1], len(series)),
            **{name: each.ravel() for name, each in zip(Carry._fields, totals, strict=True)},
        }
    )


def instrument_notices(book: Snapshot) -> Iterator[Notice]:
    name, ended = book.name, end_dates(book.positions) <= book.market.date
    if ended.any():
        text = (
            f"{name}: {listed(book.labels[ended])} matured or expired, and count for nothing; "
            "list what was received as a position of its own"
        )
        yield note("ended", name, text)
    for kind, rows in by_type(book.positions):
        for caution, affected in kind.cautions(book.positions[rows], book.market).items():
            if len(live := rows[affected & ~ended[rows]]):
                text = f"{name}: {listed(book.labels[live])}: {caution}"
                yield warning("instrument_caution", name, text)
