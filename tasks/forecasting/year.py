"""Bringing one year of one series up to date: forecast what is new, and keep the rest."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.checkpoints import Arrays, Checkpoints
from varflow.data.store.draft import Draft, Hashes
from varflow.data.store.files import read_checked
from varflow.data.store.manifest import Partition
from varflow.data.store.run import table_file
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.engine.forecast import AS_OF_TABLES, block_columns
from varflow.riskmodels.engine.notices import series_cautions
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.tasks.forecasting import rows as merging
from varflow.tasks.forecasting.due import DueYear, basis_after

_BY_DAY = ("forecasts", "fits")
_BY_YEAR = ("gaps", "fallbacks")


def forecast_year(
    history: History, plan: ForecastPlan, due: DueYear, draft: Draft, checkpoints: Checkpoints
) -> tuple[Partition, Hashes]:
    """Put a year's files into the draft, and return their partition and hashes."""
    hashes, kept = _take_stored(due, draft)
    fresh = _fresh_tables(history, plan, due, checkpoints)

    name, unchanged, notices = history.name, _unchanged_parts(due), list[Notice]()
    for table in _BY_DAY:
        rows = merging.in_order(table, kept.get(table, []), fresh.get(table), plan)
        if table == "forecasts":
            rows = merging.with_outcomes(rows, history)
            if due.newest:
                tomorrow = merging.on_days(rows, history, due.days[-1:])
                notices += series_cautions(history, tomorrow)
        for label, days in due.parts.items():
            if label not in unchanged:
                hashes |= draft.write_rows(table, merging.on_days(rows, history, days), name, label)
    for table in _BY_YEAR:
        rows = merging.joined_spans(table, kept.get(table, []), fresh.get(table), plan)
        hashes |= draft.write_rows(table, rows, name, due.year)
    for table in AS_OF_TABLES if due.newest else ():
        rows = merging.in_order(table, kept.get(table, []), fresh.get(table), plan)
        hashes |= draft.write_rows(table, rows, name, keep_empty=True)
    return due.partition.model_copy(update={"notices": notices}), hashes


def _unchanged_parts(due: DueYear) -> set[str]:
    """The labels of the stored parts that have the same days and outcomes as they are to have."""
    stored = due.stored.parts if due.stored else {}
    return {label for label, key in due.partition.parts.items() if stored.get(label) == key}


def _take_stored(due: DueYear, draft: Draft) -> tuple[Hashes, dict[str, list[pa.Table]]]:
    """Link the unchanged parts, and read what is still right of the other stored files."""
    if (stored := due.stored) is None:
        return {}, {}
    same = {
        table_file(table, due.partition.subject, label)
        for label in _unchanged_parts(due)
        for table in _BY_DAY
    }
    last_day_stands = due.newest and stored.days > due.days[-1]
    linked, kept = {}, defaultdict(list)
    for file, digest in stored.hashes.items():
        table = file.partition("/")[0]
        if file in same:
            linked[file] = digest
        elif table not in AS_OF_TABLES or last_day_stands:
            rows = read_checked(stored.run, file, digest)
            kept[table].append(merging.of_estimators(rows, stored.estimators))
    for file in linked:
        draft.link(stored.run, file)
    return linked, kept


def _fresh_tables(
    history: History, plan: ForecastPlan, due: DueYear, checkpoints: Checkpoints
) -> dict[str, pa.Table]:
    """The rows that no earlier run has: the new days', or else the new estimators'."""
    days, stored = due.days, due.stored
    if stored and stored.days <= days[-1]:
        days = days[days >= stored.days]
    elif stored:
        others = {k: each for k, each in plan.estimators.items() if k not in stored.estimators}
        if not others and not due.newest:
            return {}
        plan = replace(plan, estimators=others)
    block = Block(history, days, plan.settings, _recall(history, plan, due.days, checkpoints))
    tables = block_columns(block, plan, newest=due.newest)
    if due.newest and block.memory:
        place = {"days": np.array(len(history)), "basis": np.array(due.partition.basis)}
        checkpoints.save(history.name, "fits", block.memory | place)
    return {name: merging.conformed(TABLES[name], columns) for name, columns in tables.items()}


def _recall(
    history: History, plan: ForecastPlan, year_days: Ints, checkpoints: Checkpoints
) -> Arrays:
    """The saved work on this year, if it was done on the same past, settings and code."""
    saved = checkpoints.load(history.name, "fits")
    if not saved or not year_days[0] < (count := int(saved.pop("days"))) <= year_days[-1] + 1:
        return {}
    return saved if saved.pop("basis") == basis_after(history, plan, year_days, count) else {}
