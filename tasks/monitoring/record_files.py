"""Carrying the `published` record from each version to the next, a file for each year."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from varflow.data.schemas.base import as_frame
from varflow.data.store.draft import Draft, Hashes, is_intact
from varflow.data.store.run import Run, read_parquet
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice
from varflow.tasks.monitoring.headline import (
    first_dates,
    headline_days,
    recent_forecasts,
    unrecorded,
)
from varflow.tasks.monitoring.holdings import holdings_keys
from varflow.tasks.monitoring.record import NO_RECORD, extended, last_dates, new_rows, with_outcomes
from varflow.tasks.runtime.description import latest_real_date

UNREADABLE = (InputError, OSError, pa.ArrowException)


def read_record(latest: Run | None, notices: list[Notice]) -> pd.DataFrame:
    """The record as `latest` holds it. A damaged year is taken from the newest whole copy."""
    if latest is None:
        return NO_RECORD
    if not latest.files("published"):
        return _from_forecasts(latest, notices)
    parts = [part for name in _names(latest) if (part := _whole_copy(latest, name, notices))]
    return extended(NO_RECORD, as_frame(pa.concat_tables(parts))) if parts else NO_RECORD


def write_record(draft: Draft, record: pd.DataFrame) -> Hashes:
    hashes: Hashes = {}
    for year, rows in record.groupby(record["date"].dt.year):
        hashes |= draft.write_tables({"published": rows}, "", year)
    return hashes


def _names(run: Run) -> list[str]:
    return [f"{path.parent.name}/{path.name}" for path in run.files("published")]


def _whole_copy(latest: Run, name: str, notices: list[Notice]) -> pa.Table | None:
    whole = (
        run
        for run in _lineage(latest)
        if name in run.manifest.outputs and is_intact(run.path, {name: run.manifest.outputs[name]})
    )
    found = next(whole, None)
    if found is None or found.manifest.outputs[name] != latest.manifest.outputs[name]:
        remedy = f"the copy in run {found.id} is used" if found else "no whole copy is left"
        text = (
            f"the record of published forecasts in {latest.path / name} is damaged, and {remedy}; "
            "rows that this loses are published anew, or are missing"
        )
        notices.append(Notice("record_damaged", "error", None, text))
    return read_parquet(found.path / name) if found else None


def _lineage(run: Run) -> Iterator[Run]:
    """A version, and those that were `latest` before it, as far as they are left."""
    yield run
    while run.manifest.previous is not None:
        run = Run(run.path.parent / run.manifest.previous)
        try:
            run.manifest  # noqa: B018
        except InputError:
            return
        yield run


def _from_forecasts(latest: Run, notices: list[Notice]) -> pd.DataFrame:
    """The record of a store from before there was one: what its versions said, oldest first."""
    record = NO_RECORD
    for run in reversed([run for run in _lineage(latest) if run.manifest.series]):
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
