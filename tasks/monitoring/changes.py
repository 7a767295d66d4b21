"""What a version shows that the version before it did not."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from varflow.data.store.run import Run, read_parquet
from varflow.riskmodels.core.errors import InputError

KEY = ["estimator", "horizon", "holding_method", "level"]

_OUTCOME = [*KEY, "target_date", "var", "realized", "exception"]
_LIGHTS = {"green": 0, "amber": 1, "red": 2}
_MOST_VERSIONS_SEARCHED = 30


def predecessors(run: Run) -> list[Run]:
    """The versions that were `latest` before it, newest first. Only a daily run has any."""
    return list(islice(_chain(run), _MOST_VERSIONS_SEARCHED))


def _chain(run: Run) -> Iterator[Run]:
    while run.manifest.scope == "daily" and run.manifest.previous is not None:
        run = Run(run.path.parent / run.manifest.previous)
        try:
            run.manifest  # noqa: B018
        except InputError:  # pruned or damaged
            return
        yield run


def new_exceptions(run: Run, before: Run | None, series: str) -> pd.DataFrame:
    """The shortest horizon's exceptions on days that `before` lacked, or made by a restatement.

    With no `before` only the last day is new. An old day that became an exception because the
    model was changed is not news. Restatements are sought from the year before `before`'s last.
    """
    last_date = (before or run).manifest.series[series].last_date
    since = pd.Timestamp(last_date)
    rows = _outcomes(run, series, last_date.year - 1)
    rows = rows[rows["exception"].eq(True)]
    if before is None:
        return rows[rows["target_date"] == since].assign(series=series)
    earlier = _outcomes(before, series, last_date.year - 1)
    both = rows.merge(earlier, on=[*KEY, "target_date"], how="left", suffixes=("", "_before"))
    moved = ~np.isclose(both["realized"], both["realized_before"], rtol=1e-9, atol=0)
    restated = both["exception_before"].eq(False) & moved
    return both.loc[restated | (both["target_date"] > since), _OUTCOME].assign(series=series)


def _outcomes(run: Run, series: str, first_year: int) -> pd.DataFrame:
    files = run.files("forecasts", series)
    recent = [path for path in files if int(path.stem.rpartition(".")[2]) >= first_year]
    rows = pd.concat(read_parquet(path, _OUTCOME).to_pandas() for path in recent or files[-1:])
    return rows[rows["horizon"] == min(run.manifest.configuration["horizons"])]


def worse_lights(run: Run, before: Run, series: str) -> pd.DataFrame:
    """Backtests whose `traffic_light` is worse than their `traffic_light_before`."""
    columns = [*KEY, "traffic_light"]
    now, earlier = (version.table("backtests", series, columns) for version in (run, before))
    both = now.merge(earlier, on=KEY, suffixes=("", "_before"))
    return both[both["traffic_light"].map(_LIGHTS) > both["traffic_light_before"].map(_LIGHTS)]
