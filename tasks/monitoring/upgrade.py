"""Bringing the record of a store that an earlier release wrote up to today's."""

from contextlib import suppress
from itertools import pairwise

import numpy as np
import pandas as pd

from varflow.data.store.records import UNREADABLE, Records, lineage, record_files
from varflow.data.store.run import Run
from varflow.riskmodels.core.notice import Notice, warning
from varflow.tasks.monitoring.headline import (
    first_dates,
    headline_days,
    recent_forecasts,
    unrecorded,
)
from varflow.tasks.monitoring.holdings import holdings_keys, of_book
from varflow.tasks.monitoring.record import NO_RECORD, extended, last_dates, new_rows, with_outcomes
from varflow.tasks.monitoring.units import as_rescaled, factors_of, times, unit_changes
from varflow.tasks.monitoring.wholeness import notices_of
from varflow.tasks.runtime.description import latest_real_date


def upgrade(records: Records, latest: Run) -> None:
    """Give a store with no record one, and undo what damage and splits did to an older record."""
    if not latest.files("published"):
        records.add("published", _from_forecasts(latest, records.notices))
    elif not latest.files("superseded"):
        for later, earlier in pairwise(lineage(latest)):
            with suppress(*UNREADABLE):
                if any(each.code == "record_damaged" for each in notices_of(later)):
                    for name, digest in record_files(earlier).items():
                        if digest != later.manifest.outputs.get(name):
                            records.look_for(f"{earlier.id}/{name}", digest)
        for later, earlier in pairwise(lineage(latest)):
            with suppress(*UNREADABLE):
                _undo_unit_changes(records, earlier, later)


def _undo_unit_changes(records: Records, earlier: Run, later: Run) -> None:
    """Give rows the outcomes that they had before their prices' units changed. One that was then
    unknown is worked out again, if the version that published it can say what was held."""
    books = earlier.table("desks")["book"].unique()
    if not len(books) or not (changes := unit_changes(earlier, later)):
        return
    record = records.tables["published"]
    key = ["series", "date", "run_id"]
    was = record[key].merge(earlier.table("published"), how="left").set_axis(record.index)
    for book in books:
        rows = record[of_book(record, book) & was["estimator"].notna()]
        factors = times(factors_of(rows), changes)
        record.loc[rows.index, "rescaled"] = as_rescaled(factors, rows["date"])
        old = was.loc[rows.index, "realized"]
        harmed = ~np.isclose(old, rows["realized"], rtol=1e-3) & (old.notna() | rows["on_the_day"])
        record.loc[rows.index[harmed], "realized"] = old[harmed]
        if (harmed & old.notna()).any():
            text = (
                f"{book}: the outcomes that a new unit of {', '.join(changes)} had changed in the "
                f"record are as they were in run {earlier.id}"
            )
            records.notices.append(warning("record_restored", book, text, later.manifest.as_of))


def _from_forecasts(latest: Run, notices: list[Notice]) -> pd.DataFrame:
    """The record of a store from before there was one: what its versions said, oldest first."""
    record = NO_RECORD
    for run in reversed([run for run in lineage(latest) if run.manifest.series]):
        try:
            days = headline_days(run, last_dates(record))
            forecasts = recent_forecasts(
                run, days, first_dates(unrecorded(days, last_dates(record)))
            )
        except UNREADABLE as error:
            text = f"run {run.id} is damaged, so the published record leaves it out: {error}"
            notices.append(Notice("record_damaged", "error", None, text))
            continue
        rows = new_rows(days, forecasts, record, run.id, holdings_keys(run))
        # A mistyped year in a price must not close the record to every real day before it.
        real = rows["date"] <= pd.Timestamp(latest_real_date())
        record = extended(_filled_from(record, days, run), rows[real])
    return with_outcomes(record, {})


def _filled_from(record: pd.DataFrame, days: pd.DataFrame, run: Run) -> pd.DataFrame:
    """Outcomes that a later version knew, for the same holdings."""
    key = ["series", "date", "horizon", "holdings"]
    later = days.assign(holdings=days["series"].map(holdings_keys(run)).astype("str"))
    known = record[key].merge(later[[*key, "target_date", "realized"]], how="left")
    return record.fillna(known[["target_date", "realized"]])
