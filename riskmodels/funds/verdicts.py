"""From a fund's figures to each day's verdict, its days in breach and its overshootings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from varflow.riskmodels.analysis.exception_drivers import drivers
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.funds.base import BACKTEST_DAYS
from varflow.riskmodels.funds.fund import Fund

_CAUSES_NAMED = 3
_DOUBTS = {
    "nav_stale": "the NAV is stale",
    "reference_partial": "the reference is not whole",
}


def partial_codes(fund: Fund, days: Ints, known: Sequence[str | None] = ()) -> list[str | None]:
    """Return why each day's figures are not whole. `known` has the codes that its book has."""
    doubts = fund.doubts(days)
    known = known or [None] * len(days)
    return [
        " ".join(sorted({*doubts.columns[row], *(own or "").split()})) or None
        for row, own in zip(doubts.to_numpy(), known, strict=True)
    ]


def judged(fund: Fund, days: Ints, partial: Sequence[str | None]) -> pd.DataFrame:
    """Return the figures of some days with their `status` and `result`.

    A book that is not whole meets no limit, but may breach one. A stale NAV gives no verdict.
    """
    rows = fund.figures(days).assign(partial=pd.Series(partial, dtype=object))
    verdicts = [_verdict(row) for row in rows.itertuples()]
    return rows.assign(status=[each for each, _ in verdicts], result=[why for _, why in verdicts])


def with_clock(
    fund: Fund, rows: pd.DataFrame, earlier: pd.DataFrame, outcomes: Floats
) -> pd.DataFrame:
    """Add to some judged rows what follows from the days before them.

    `earlier` has the other rows of the record, and `outcomes` the P&L after each of the book's
    days. Days are those of the book's calendar, so a day with no row still counts. A day that is
    unchecked does not end a breach.
    """
    dates = fund.desk.dates
    both = pd.concat([earlier, rows], keys=["earlier", "new"]).sort_values("date")
    day = pd.Series(np.searchsorted(dates, both["date"].to_numpy("datetime64[D]")), both.index)
    episode = (both["status"] == "met").cumsum()
    start = day.where(both["status"] == "breached").groupby(episode).transform("min")
    is_new = both.index.get_level_values(0) == "new"

    pnl = np.append(outcomes, np.nan)[day - 1]
    var = both["one_day_var"].shift().where(day.diff() == 1)
    overshot = (pnl < -var).astype(float).where(~np.isnan(pnl + var))
    overshot = overshot.where(is_new, both.get("overshot", overshot).astype(float))
    count = overshot.dropna().rolling(BACKTEST_DAYS, min_periods=1).sum()
    added = pd.DataFrame(
        {
            "days_in_breach": (day - start + 1).clip(lower=0).fillna(0).astype(int),
            "pnl": pnl,
            "overshot": overshot.astype("boolean"),
            "overshootings": count.reindex(both.index).ffill().fillna(0).astype(int),
            "cause": [
                _cause(fund, each - 1) if new and hit == 1 else None
                for each, new, hit in zip(day, is_new, overshot, strict=True)
            ],
        }
    )
    return rows.join(added.loc["new"])


def _verdict(row: pd.Series) -> tuple[str, str]:
    codes = row.partial.split() if pd.notna(row.partial) else []
    doubts = [_DOUBTS.get(code, f"the book is not whole ({code})") for code in codes]
    if np.isnan(row.utilisation):
        lacking = "there are no net assets" if np.isnan(row.nav) else "the reference has no VaR"
        return "unchecked", f"there is no test: {row.result if pd.notna(row.result) else lacking}"
    if row.test == "relative":
        figure = f"the VaR is {row.ratio:.1%} of the reference's, and the limit {row.limit:.0%}"
    else:
        figure = f"the VaR is {row.var_share:.2%} of net assets, and the limit {row.limit:.2%}"
    text = f"{figure}, but {' and '.join(doubts)}" if doubts else figure
    if row.utilisation > 1 and _DOUBTS.keys().isdisjoint(codes):
        return "breached", text
    return "unchecked" if doubts else "met", text


def _cause(fund: Fund, day: int) -> str | None:
    """Name the positions that lost most after a day, if the book still has that day."""
    if day < fund.desk.opened:
        return None
    rows = drivers(fund.desk, [day], 1).dropna(subset="rank")
    worst = rows[(rows["dimension"] == "position") & (rows["pnl"] < 0)][:_CAUSES_NAMED]
    return "; ".join(f"{row.name} lost {-row.pnl:,.0f}" for row in worst.itertuples()) or None
