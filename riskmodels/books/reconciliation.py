"""A book's value beside the one that its files state, on each of their dates."""

import numpy as np
import pandas as pd

from varflow.riskmodels.books.factor_use import FactorUse
from varflow.riskmodels.books.ledger import POSITION, Ledger
from varflow.riskmodels.books.price_checks import Ours
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.text import counted
from varflow.riskmodels.instruments.registry import INSTRUMENTS

MOST_DIFFERENCE = 0.01
_MOST_NAMED = 5
FUTURES = [name for name, each in INSTRUMENTS.items() if each.value_column == "notional"]


def reconcile(
    name: str, ledger: Ledger, use: FactorUse, ours: Ours
) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the rows of `reconciliation`, and a warning if the book differs from its files."""
    stated, value = _comparable(ledger, use, ours)
    is_stated = ~np.isnan(stated)
    is_priced = ~np.isnan(value)
    value = np.nan_to_num(value)
    stated = np.where(is_stated, stated, value) + np.nan_to_num(ledger.unlisted)
    gap = value - stated
    size = np.abs(np.where(np.isnan(ours.exposure), stated, ours.exposure))

    firsts, date = np.unique(ledger.date.view(np.int64), return_index=True, return_inverse=True)[1:]

    def total(figures: Floats) -> Floats:
        return np.bincount(date, figures).astype(float)

    # A book that trades have changed since its file is no longer the one that the file states.
    is_changed = (ledger.entry != POSITION) | (ledger.described < ledger.date)
    checked = (total(is_stated.astype(float)) > 0) & (total(is_changed.astype(float)) == 0)
    allowed = MOST_DIFFERENCE * total(size)
    differs = checked & (np.abs(total(gap)) > allowed)
    days = use.factor_history.dates
    dates = (ledger.date if ledger.is_dated else ledger.described)[firsts]
    rows = pd.DataFrame(
        {
            "series": name,
            "date": np.where(np.isnat(dates), days[-1], dates),
            "stated_value": np.where(checked, total(stated), np.nan),
            "value": total(value),
            "difference": np.where(checked, total(gap), np.nan),
            "status": np.select([differs, checked], ["differs", "reconciled"], "not_stated"),
            "gross": total(size),
            "price_date": days[np.minimum.reduceat(ours.day, firsts)],
        }
    )
    # A position that cannot be valued has been reported already.
    unexplained = np.flatnonzero(differs & (np.abs(total(gap * is_priced)) > allowed))
    notices = []
    for place in unexplained[::-1][:2].tolist():
        row = rows.iloc[place]
        day = row["date"].date()
        text = (
            f"its value on {day} is {row['value']:,.2f}, and its file says "
            f"{row['stated_value']:,.2f}, which differs by "
            f"{abs(row['difference']) / row['gross']:.1%} of gross: "
            f"{_causes(ledger, np.flatnonzero(date == place), stated, value)}"
        )
        if place == len(rows) - 1:
            notices.append(warning("value_differs", name, f"{name} is not whole: {text}", day))
        else:
            count = counted(int((unexplained < len(rows) - 1).sum()), "earlier date")
            text = f"{name} differs from its files on {count}. At the last, {text}"
            return rows, [*notices, warning("value_differed", name, text, day)]
    return rows, notices


def _comparable(ledger: Ledger, use: FactorUse, ours: Ours) -> tuple[Floats, Floats]:
    """Return what each row states, and our value as the file would count it.

    A file may leave out a bond's accrued interest. It may count a future for its gain or for
    nothing, and then only the two notionals can differ.
    """
    stated = ledger.stated_value
    with np.errstate(all="ignore"):
        is_clean = np.abs(ours.clean - stated) < np.abs(ours.value - stated)
        ratio = np.abs(stated / ours.value)
    value = np.where(is_clean, ours.clean, ours.value)
    is_future = np.isin(use.securities.type, FUTURES)[ledger.security] & ~np.isnan(value)
    has_notional = ~np.isnan(ledger.market_value)
    is_margined = is_future & (has_notional | (ratio < 0.5))
    notional = np.where(ledger.quantity < 0, -np.abs(ledger.market_value), ledger.market_value)
    stated = np.where(is_future & has_notional, np.nan_to_num(stated), stated)
    return stated, np.where(is_margined, stated + np.nan_to_num(value - notional), value)


def _causes(ledger: Ledger, rows: Ints, stated: Floats, value: Floats) -> str:
    """Name the rows that make most of a gap."""
    unlisted = np.nan_to_num(ledger.unlisted)
    stated = stated - unlisted
    gaps = np.abs(value - stated)[rows]
    causes = [
        f"the total of {ledger.files[ledger.file[row]]} is {unlisted[row]:,.2f} more than its rows"
        for row in rows[unlisted[rows] != 0][:_MOST_NAMED]
    ]
    order = np.argsort(-gaps, kind="stable")
    notable = order[gaps[order] > 0.02 * (gaps.sum() + np.abs(unlisted[rows]).sum())]
    for row in rows[(notable if len(notable) or causes else order)[:_MOST_NAMED]]:
        symbol = ledger.securities.symbol[ledger.security[row]]
        causes.append(f"{ledger.where(row)}: {symbol} is {value[row]:,.2f}, not {stated[row]:,.2f}")
    return "; ".join(causes)
