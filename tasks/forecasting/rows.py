"""Stored and fresh rows put together as computing them all at once would give them.

The work is in Arrow, because a day's few rows cost several times more to pass through pandas.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from varflow.data.schemas.base import Table
from varflow.data.schemas.catalogue import TABLES
from varflow.riskmodels.core.columns import Columns, Labels, row_count
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.rows import outcomes

_OUTCOME_COLUMNS = ("target_date", "realized", "exception")


def conformed(table: Table, columns: Columns) -> pa.Table:
    """The columns in the table's types. Forecasts' outcomes are null until `with_outcomes`."""
    unknown = _OUTCOME_COLUMNS if table.name == "forecasts" else ()
    nothing = Labels([], np.full(row_count(columns), -1))
    return table.from_columns(columns | dict.fromkeys(unknown, nothing))


def with_outcomes(rows: pa.Table, history: History) -> pa.Table:
    """Forecasts with their target dates, outcomes and exceptions as they are known today."""
    target_dates, realized = outcomes(history, rows["date"].to_numpy(), rows["horizon"].to_numpy())
    unknown = np.isnan(realized)
    columns = (target_dates, realized, realized < -rows["var"].to_numpy())
    masks = (np.isnat(target_dates), unknown, unknown)
    for name, values, mask in zip(_OUTCOME_COLUMNS, columns, masks, strict=True):
        rows = rows.set_column(rows.schema.get_field_index(name), name, pa.array(values, mask=mask))
    return rows


def of_estimators(rows: pa.Table, names: Sequence[str]) -> pa.Table:
    """The rows of these estimators."""
    if set(rows["estimator"].unique().to_pylist()) <= set(names):
        return rows
    return rows.filter(pc.is_in(rows["estimator"], pa.array(names, pa.string())))


def on_days(rows: pa.Table, history: History, days: Ints) -> pa.Table:
    """The rows dated on some consecutive days of the history."""
    dates, (first, last) = rows["date"].to_numpy(), history.dates[days[[0, -1]]]
    wanted = (dates >= first.astype(dates.dtype)) & (dates <= last.astype(dates.dtype))
    return rows if wanted.all() else rows.filter(wanted)


def in_order(
    table: str, stored: Sequence[pa.Table], fresh: pa.Table | None, plan: ForecastPlan
) -> pa.Table:
    """All the rows, by estimator as configured, and forecasts then by horizon, method and level.

    Each key's rows keep their order, so `stored` must be oldest first.
    """
    schema = TABLES[table].schema
    if not stored:
        return schema.empty_table() if fresh is None else fresh
    rows = pa.concat_tables([*stored] if fresh is None else [*stored, fresh.cast(schema)])
    keys = [_places(rows["estimator"], [*plan.estimators])]
    if table == "forecasts":
        methods = _places(rows["holding_method"], plan.holding_methods)
        keys += [rows["horizon"].to_numpy(), methods, rows["level"].to_numpy()]
    return rows.take(np.lexsort(keys[::-1]))


def joined_spans(
    table: str, stored: Sequence[pa.Table], fresh: pa.Table | None, plan: ForecastPlan
) -> pa.Table:
    """A year's `gaps` or `fallbacks`, with one row for each forecast and reason."""
    if fresh is None or not stored or not len(fresh):
        return in_order(table, stored, fresh, plan)
    spans: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in [row for rows in (*stored, fresh) for row in rows.to_pylist()]:
        key = row["estimator"], row["horizon"], row["holding_method"], row["reason"]
        if (earlier := spans.setdefault(key, row)) is not row:
            earlier.update(last_date=row["last_date"], days=earlier["days"] + row["days"])
    pairs = [(name, *period) for name in plan.estimators for period in plan.periods()]
    place = {pair: index for index, pair in enumerate(pairs)}
    ordered = sorted(spans, key=lambda key: (place[key[:3]], spans[key]["first_date"]))
    return pa.Table.from_pylist([spans[key] for key in ordered], TABLES[table].schema)


def _places(column: pa.ChunkedArray, order: Sequence[str]) -> Ints:
    """Each value's place in `order`, with the others first."""
    return pc.index_in(column, pa.array(order, pa.string())).fill_null(-1).to_numpy()
