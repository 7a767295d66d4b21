"""One forecast's record day by day: what the report charts, and a validator's usual query."""

import numpy as np
import pandas as pd

from varflow.riskmodels.backtests.traffic_light import rolling_traffic_light
from varflow.riskmodels.core.panel import Panel
from varflow.riskmodels.estimators.registry import headline_estimator


def daily_lights(panel: Panel) -> pd.DataFrame:
    """The headline estimator at the shortest horizon and highest level, from its first forecast.

    Estimators with a forecast on the last day come before those whose forecasts have stopped.
    """
    current = ~np.isnan(panel.var[:, -1])
    usable = np.flatnonzero(current if current.any() else ~np.isnan(panel.var).all(axis=1))
    rows = {panel.keys[row]: row for row in usable}
    period = min((key.horizon, -key.level) for key in rows)
    rivals = [key for key in rows if (key.horizon, -key.level) == period]
    estimator = headline_estimator((key.estimator for key in rivals), panel.scales)
    key = next(key for key in rivals if key.estimator == estimator)

    var, realized = panel.var[rows[key]], panel.realized[key.horizon]
    given = panel.actual if key.horizon == 1 else None
    actual = np.full(len(var), np.nan) if given is None else given
    dates = pd.Series(panel.dates.astype("datetime64[ms]"))
    days = pd.DataFrame(
        {
            "date": dates,
            "target_date": dates.shift(-key.horizon),
            **key._asdict(),
            "var": var,
            "realized": realized,
            "exception": pd.arrays.BooleanArray(realized < -var, np.isnan(realized + var)),
            "actual": actual,
            "actual_exception": pd.arrays.BooleanArray(actual < -var, np.isnan(actual + var)),
        }
    )
    lights = rolling_traffic_light(realized, var, key.level, given)
    lights = lights if key.horizon == 1 else lights[:0]  # overlapping outcomes have no daily light
    days["recent_exceptions"] = lights["exceptions"].astype("Int64")
    days["traffic_light"] = lights["traffic_light"]
    return days[int(np.isfinite(var).argmax()) :]
