"""Which rows of `published` make way for this run's: those asked for, and mended partial ones."""

import getpass
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from varflow.data.store.run import Run
from varflow.riskmodels.backtests.traffic_light import DAYS
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.text import counted
from varflow.tasks.monitoring.holdings import holdings_keys
from varflow.tasks.monitoring.partial_input import is_mended
from varflow.tasks.monitoring.record import Outcomes, with_daily_holdings
from varflow.tasks.monitoring.wholeness import Doubts
from varflow.tasks.runtime.workspace import Workspace

UNASKED = {"reason": "the figure was partial, and a whole one has come", "asked_by": "varflow"}


def asked_for(work: Workspace) -> dict[str, str] | None:
    """Return the `reason` and `asked_by` of the rows that this run was asked to supersede."""
    request = work.request
    if request.supersede is None:
        return None
    return {"reason": request.supersede, "asked_by": request.asked_by or _account()}


def replaced_rows(
    work: Workspace,
    run: Run,
    record: pd.DataFrame,
    outcomes: Mapping[str, list[Outcomes]],
    doubts: Doubts,
) -> pd.DataFrame:
    """Return the rows that are to be published anew, each with a `reason` and an `asked_by`."""
    asked = asked_for(work)
    ends = {name: pd.Timestamp(each.last_date) for name, each in run.manifest.series.items()}
    end = pd.Series(ends, dtype=record["date"].dtype).reindex(record["series"]).to_numpy()
    is_last = record["date"] == end
    rows = record[(record["date"] <= end) & (is_last | record["partial"].notna() | bool(asked))]
    now = rows.assign(holdings=rows["series"].map(holdings_keys(run)))
    now = with_daily_holdings(now, outcomes)["holdings"]
    rows = rows.assign(
        is_last=is_last[rows.index], edited=now.fillna("") != rows["holdings"].fillna("")
    )

    chosen = []
    for name, own in rows.groupby("series"):
        if asked or own["partial"].notna().any():
            days = run.table("traffic_lights", str(name), ["date", "var"]).tail(DAYS + 1)
            own = own[own["date"].isin(days["date"])]
            var = days.set_index("date")["var"].reindex(own["date"]).to_numpy()
            mistaken = _mistaken(own, var, work.histories[str(name)]) & bool(asked)
            chosen.append(own[mistaken].assign(**asked or UNASKED))
            rest = own[~mistaken & own["partial"].notna()]
            chosen.append(rest.loc[list(_whole_now(rest, work, doubts))].assign(**UNASKED))
    replaced = pd.concat(chosen) if chosen else rows[:0].assign(**UNASKED)
    kept = rows.drop(replaced.index)
    work.notices += _notices(replaced, kept[kept["is_last"] & kept["edited"]], asked)
    return replaced


def _mistaken(rows: pd.DataFrame, var: np.ndarray, history: object) -> pd.Series:
    """Find what went out with the last day and differs now, and days whose own file was edited."""
    differs = ~np.isclose(rows["var"], var, rtol=1e-9, atol=0, equal_nan=True)
    with_last = rows["run_id"].isin(rows.loc[rows["is_last"], "run_id"])
    is_dated = isinstance(history, Desk) and history.book.ledger.is_dated
    return (with_last & (differs | rows["edited"])) | (rows["edited"] & differs & is_dated)


def _whole_now(rows: pd.DataFrame, work: Workspace, doubts: Doubts) -> Iterator[int]:
    for row in rows.itertuples():
        desk = work.histories[row.series]
        standing = doubts.get(row.series, ())
        if row.is_last:
            if not standing:
                yield row.Index
        elif isinstance(desk, Desk) and all(e.date and e.date > row.date.date() for e in standing):
            day = int(np.searchsorted(desk.dates, row.date.to_datetime64()))
            if is_mended(desk, day, row.partial.split(), work.notices, edited=row.edited):
                yield row.Index


def _notices(replaced: pd.DataFrame, outdated: pd.DataFrame, asked: object) -> Iterator[Notice]:
    for (reason, who), rows in replaced.groupby(["reason", "asked_by"]):
        days = sorted({f"{day:%Y-%m-%d}" for day in (rows["date"].min(), rows["date"].max())})
        text = (
            f"{counted(len(rows), 'published forecast')} of {' to '.join(days)} went to the table "
            f"`superseded`, as {who} asked: {reason}"
        )
        yield note("superseded", None, text)
    if asked and replaced.empty:
        text = "nothing was superseded, since this run gives what was published"
        yield warning("nothing_superseded", None, text)
    for row in outdated[outdated["partial"].isna()].itertuples():
        if "/" not in row.series:
            text = (
                f"{row.series}: the record keeps the VaR of {row.var:,.0f} that went out for "
                f"{row.date:%Y-%m-%d}, on other positions. If those were a mistake, run again with "
                "--supersede REASON"
            )
            yield warning("record_differs", row.series, text, row.date.date())


def _account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
