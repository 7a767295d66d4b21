"""The tables `desk_tests` and `attribution`: whether a desk may use its own model."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from varflow.riskmodels.backtests.traffic_light import (
    MOST_DESK_EXCEPTIONS,
    counted_actual_exceptions,
    counted_exceptions,
)
from varflow.riskmodels.books.book import Book, Reported
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.books.pnl import past_pnl
from varflow.riskmodels.capital.basel import VAR_LEVEL, YEAR, value_at_risk
from varflow.riskmodels.core.numerics import Floats

LEVELS = (VAR_LEVEL, 0.975)
_FEWEST_DAYS = 3
_GREEN_SPEARMAN, _RED_SPEARMAN = 0.80, 0.70
_GREEN_KS, _RED_KS = Fraction(9, 100), Fraction(12, 100)


@dataclass(frozen=True, eq=False)
class DeskVarHistory:
    """Each series' one-day VaR, as days by levels by series, and its outcomes, as days by series.

    The VaR is historical simulation on 250 equally weighted days, whichever estimators a run has.
    It is NaN before the last year, and before the series' first position.
    """

    book: Book
    var: Floats
    outcomes: Floats

    @classmethod
    def of(cls, book: Book) -> Self:
        var = np.full((book.last_day + 1, len(LEVELS), len(book.series)), np.nan)
        outcomes = np.full((book.last_day + 1, len(book.series)), np.nan)
        days = np.arange(max(book.last_day - YEAR, book.first_day, YEAR - 1), book.last_day + 1)
        for desk in desks(book):
            column = book.series.index(desk.name)
            # Attribution may reach further back, for the days on which the user gave a P&L.
            first = 0 if desk.name in book.reported else max(book.last_day - YEAR, 0)
            outcomes[:, column] = desk.realized(1, first)
            if len(days):
                pnl = past_pnl(book, desk.name, days, YEAR, 1, 1).T
                var[days, :, column] = np.vstack([value_at_risk(pnl, each) for each in LEVELS]).T
                var[: desk.opened, :, column] = np.nan
        return cls(book, var, outcomes)


def desk_tests(record: DeskVarHistory) -> pd.DataFrame:
    """Exceptions on the last 250 outcomes. The user's hypothetical P&L stands in for ours."""
    book, rows = record.book, list[dict[str, Any]]()
    year = np.arange(max(book.last_day - YEAR, 0), book.last_day)
    for column, series in enumerate(book.series):
        days = year[~np.isnan(record.var[year, 0, column])]
        actual, theirs = (pnl[days] for pnl in _reported(book, series))
        hypothetical = np.where(np.isnan(theirs), record.outcomes[days, column], theirs)
        for level, var in zip(LEVELS, record.var[days, :, column].T, strict=True):
            on_hypothetical = int(counted_exceptions(hypothetical, var).sum())
            on_actual = int(counted_actual_exceptions(actual, var).sum())
            count, allowed = max(on_hypothetical, on_actual), MOST_DESK_EXCEPTIONS[level]
            rows.append(
                {
                    "series": series,
                    "date": book.factor_history.dates[-1],
                    "level": level,
                    "days": len(days),
                    "hypothetical_exceptions": on_hypothetical,
                    "actual_exceptions": None if np.isnan(actual).all() else on_actual,
                    "exceptions": count,
                    "allowed": allowed,
                    "passed": count <= allowed if len(days) == YEAR or count > allowed else None,
                }
            )
    return pd.DataFrame(rows).astype({"actual_exceptions": "Int64", "passed": "boolean"})


def attribution_tests(record: DeskVarHistory) -> pd.DataFrame:
    """A row for each series of which the user gave the hypothetical P&L."""
    book, rows = record.book, list[dict[str, Any]]()
    for column, series in enumerate(book.series):
        theirs, ours = _reported(book, series).hypothetical, record.outcomes[:, column]
        if len(days := np.flatnonzero(~np.isnan(theirs + ours))[-YEAR:]) < _FEWEST_DAYS:
            continue
        found = attribution(theirs[days], ours[days])
        caveats = [f"a zone needs {YEAR} days of hypothetical P&L"] if len(days) < YEAR else []
        if days[-1] + 1 < book.last_day:
            caveats.append(
                f"the hypothetical P&L ends on {book.factor_history.dates[days[-1] + 1]}"
            )
        rows.append(
            {
                "series": series,
                "date": book.factor_history.dates[-1],
                "spearman": found.spearman,
                "ks": found.ks,
                "zone": found.zone if len(days) == YEAR else None,
                "days": len(days),
                "note": "; ".join(caveats) or None,
            }
        )
    return pd.DataFrame(rows)


def _reported(book: Book, series: str) -> Reported:
    nothing = np.full(book.last_day + 1, np.nan)
    return book.reported.get(series, Reported(nothing, nothing))


class Attribution(NamedTuple):
    """Spearman's rank correlation, which is NaN if either P&L is constant, and the largest gap
    between the two distribution functions."""

    spearman: float
    ks: float
    zone: str


def attribution(hypothetical: Floats, theoretical: Floats) -> Attribution:
    """From the front office's and the risk model's P&L on the same days."""
    both = pd.DataFrame({"theirs": hypothetical, "ours": theoretical})
    spearman = float(both.corr(method="spearman").iloc[0, 1])
    pooled = np.append(hypothetical, theoretical)
    theirs, ours = (
        np.sort(pnl).searchsorted(pooled, "right") for pnl in (hypothetical, theoretical)
    )
    # In counts: as a difference of floats, 30 days in 250 can come out above 0.12.
    ks = Fraction(int(np.abs(theirs - ours).max()), len(hypothetical))
    if spearman > _GREEN_SPEARMAN and ks < _GREEN_KS:
        return Attribution(spearman, float(ks), "green")
    zone = "amber" if spearman >= _RED_SPEARMAN and ks <= _RED_KS else "red"
    return Attribution(spearman, float(ks), zone)
