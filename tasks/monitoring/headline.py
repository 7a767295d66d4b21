"""Each series' headline: the one forecast that stands for it, and the model to trust."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from varflow.data.schemas.base import as_frame
from varflow.data.store.files import on_threads
from varflow.data.store.run import Run
from varflow.riskmodels.backtests.traffic_light import DAYS
from varflow.riskmodels.core.panel import Key

KEY = list(Key._fields)

_FIGURES = ["series", "date", "target_date", *KEY, "var", "es", "realized", "exception", "status"]


def headline_days(run: Run, since: pd.Series) -> pd.DataFrame:
    """The headline's rows of `traffic_lights`, which decides what the headline is.

    They reach back over one light, or to a series' date in `since` if that is earlier.
    """
    earliest = {name: day.asm8 for name, day in since.items()}

    def read(name: str) -> pa.Table:
        days = run.rows("traffic_lights", name)
        wanted = DAYS + 1
        if name in earliest:
            wanted = max(int((days["date"].to_numpy() >= earliest[name]).sum()), wanted)
        return days.take(np.arange(len(days))[-wanted:])  # a slice would keep every day

    return _joined(on_threads(read, [*run.manifest.series], run.threads))


def recent_forecasts(run: Run, days: pd.DataFrame, since: pd.Series) -> pd.DataFrame:
    """What the conclusions rest on: from each series' date in `since`, the headline's forecasts
    and every other one of its horizon that is an exception or is tomorrow's."""
    earliest = {name: day.date() for name, day in since.items()}

    def read(last: Any) -> pa.Table:
        rows = run.forecasts_since(last.series, earliest[last.series], _FIGURES)
        rows = rows.filter(pc.equal(rows["horizon"], last.horizon))
        wanted = pc.or_(
            pc.equal(rows["estimator"], last.estimator), pc.fill_null(rows["exception"], True)
        )
        return rows.filter(wanted)

    lasts = [*days.drop_duplicates("series", keep="last").itertuples()]
    return _joined(on_threads(read, lasts, run.threads))


def unrecorded(days: pd.DataFrame, seen: pd.Series) -> pd.DataFrame:
    """The days from a series' date in `seen` on, and always its last."""
    is_last = ~days.duplicated("series", keep="last")
    return days[is_last | ~(days["date"] < seen.reindex(days["series"]).to_numpy())]


def first_dates(*frames: pd.DataFrame) -> pd.Series:
    """Each series' earliest date in any of the frames."""
    return pd.concat([each[["series", "date"]] for each in frames]).groupby("series")["date"].min()


def _joined(parts: Iterable[pa.Table]) -> pd.DataFrame:
    return as_frame(pa.concat_tables(parts))
