"""The columns of `backtests` and `rankings`, in order, with their pandas types."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from varflow.riskmodels.backtests.row import Row
from varflow.riskmodels.core.columns import Columns

TEXT, NUMBER, COUNT, FLAG, DAY = "str", "float64", "int64", "boolean", "datetime64[ms]"
COUNT_OR_NULL = "Int64"


def _numbers(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, NUMBER)


_KEY = {"estimator": TEXT, "horizon": COUNT, "holding_method": TEXT, "level": NUMBER}
_DATES = {"first_date": DAY, "last_date": DAY}

# Null unless the actual P&L is given beside the hypothetical.
ACTUAL_COLUMNS = {
    "actual_n": COUNT_OR_NULL,
    "actual_exceptions": COUNT_OR_NULL,
    "actual_kupiec_p": NUMBER,
    "recent_actual_exceptions": COUNT_OR_NULL,
    "recent_hypothetical_exceptions": COUNT_OR_NULL,
}
RECORD_COLUMNS = {
    **_DATES,
    "n": COUNT,
    "exceptions": COUNT,
    **_numbers("expected_exceptions", "exception_rate", "kupiec_lr", "kupiec_p", "binomial_p"),
    "first_failure": COUNT_OR_NULL,
    **_numbers("tuff_lr", "tuff_p", "independence_lr", "independence_p", "clustering_p"),
    **_numbers("conditional_coverage_lr", "conditional_coverage_p"),
    **_numbers("conditional_coverage_simulated_p", "duration_lr", "duration_shape", "duration_p"),
    **_numbers("dq", "dq_p", "z1", "z1_p", "z2", "z2_p", "mcneil_frey_t", "mcneil_frey_p"),
    **_numbers("lopez", "quantile_loss", "fz_loss"),
    "recent_n": COUNT_OR_NULL,
    "recent_exceptions": COUNT_OR_NULL,
    "recent_missing": COUNT_OR_NULL,
    "traffic_light": TEXT,
    **_numbers("plus_factor", "multiplier"),
    "desk_test": TEXT,
    "notes": TEXT,
    "effective_n": NUMBER,
    **ACTUAL_COLUMNS,
}
BACKTEST_COLUMNS = _KEY | RECORD_COLUMNS
RANKING_COLUMNS = {
    **_KEY,
    **_DATES,
    "n": COUNT_OR_NULL,
    "rank": COUNT_OR_NULL,
    **_numbers("quantile_loss", "loss_ratio", "dm_t", "dm_p", "mcs_p"),
    "in_mcs": FLAG,
    "notes": TEXT,
    "scaled_loss": NUMBER,
}


def to_columns(rows: Sequence[Row], kinds: Mapping[str, str]) -> Columns:
    """The rows' values by column, with null for those that they leave out."""
    return {name: _column([row.get(name) for row in rows], kind) for name, kind in kinds.items()}


def _column(values: list[Any], kind: str) -> Any:
    if kind in (COUNT_OR_NULL, FLAG):
        known = np.array([each or 0 for each in values], dtype=bool if kind == FLAG else np.int64)
        return np.ma.MaskedArray(known, [each is None for each in values])
    return values if kind == TEXT else np.array(values, dtype=kind)


def to_frame(rows: Sequence[Row], columns: Mapping[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.array([row.get(name) for row in rows], dtype=kind)
            for name, kind in columns.items()
        }
    )
