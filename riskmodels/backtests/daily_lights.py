"""One forecast's record day by day: what the report charts, and a validator's usual query."""

import numpy as np

from varflow.riskmodels.backtests.traffic_light import ZONES, rolling_zones
from varflow.riskmodels.core.columns import Columns, Labels, flags
from varflow.riskmodels.core.panel import Panel
from varflow.riskmodels.estimators.registry import headline_estimator
from varflow.riskmodels.horizons.revaluation import headline_method


def daily_lights(panel: Panel) -> Columns:
    """The headline estimator at the shortest horizon and highest level, from its first forecast.

    Estimators with a forecast on the last day come before those whose forecasts have stopped.
    """
    current = ~np.isnan(panel.var[:, -1])
    usable = np.flatnonzero(current if current.any() else ~np.isnan(panel.var).all(axis=1))
    rows = {panel.keys[row]: row for row in usable}
    period = min((key.horizon, -key.level) for key in rows)
    rivals = [key for key in rows if (key.horizon, -key.level) == period]
    estimator = headline_estimator((key.estimator for key in rivals), panel.is_proportional)
    keys = {key.holding_method: key for key in rivals if key.estimator == estimator}
    key = keys[headline_method(keys, panel.is_proportional)]

    first = int(np.isfinite(panel.var[rows[key]]).argmax())
    var, realized = panel.var[rows[key], first:], panel.realized[key.horizon][first:]
    given = panel.actual[first:] if panel.actual is not None and key.horizon == 1 else None
    count, dates = len(var), panel.dates[first:].astype("datetime64[ms]")
    actual = np.full(count, np.nan) if given is None else given
    targets = np.full(count, np.datetime64("NaT", "ms"))
    targets[: -key.horizon] = dates[key.horizon :]
    exceptions, zones = np.full((2, count), -1)
    if key.horizon == 1:  # overlapping outcomes have no daily light
        # A hole in the actual P&L counts from that record's own start, which may be earlier.
        whole = panel.realized[1], panel.var[rows[key]], key.level, panel.actual
        days, counts, lights = rolling_zones(*whole)
        exceptions[days - first], zones[days - first] = counts, lights
    return {
        "date": dates,
        "target_date": targets,
        "estimator": Labels.repeated(key.estimator, count),
        "horizon": np.full(count, key.horizon),
        "holding_method": Labels.repeated(key.holding_method, count),
        "level": np.full(count, key.level),
        "var": var,
        "realized": realized,
        "exception": flags(realized < -var, np.isnan(realized + var)),
        "actual": actual,
        "actual_exception": flags(actual < -var, np.isnan(actual + var)),
        "recent_exceptions": np.ma.MaskedArray(exceptions, exceptions < 0),
        "traffic_light": Labels(ZONES, zones),
    }
