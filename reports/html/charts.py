"""The report's charts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from varflow.data.store.manifest import SeriesRecord
from varflow.reports.figures import amount, money, percent, unit
from varflow.reports.html.svg import Chart, across, day_numbers, round_ticks, time_axis, upward
from varflow.riskmodels.backtests.traffic_light import DAYS, zone_starts

_MOST_TOOLTIPS = 300


def outcomes_against_var(days: pd.DataFrame, series: SeriesRecord, label: str) -> Chart:
    """`days` are a series' rows of `traffic_lights`."""
    dates, realized, floor = (
        days["date"].to_numpy(),
        days["realized"].to_numpy(),
        -days["var"].to_numpy(),
    )
    both = np.concatenate([realized, floor, [0.0]])
    low, high = 1.05 * np.nanmin(both), 1.05 * np.nanmax(both)
    y = upward(low, high, round_ticks(low, high, _tick_label(series)), f"P&L ({unit(series)})", 260)
    chart = Chart(label, 260, time_axis(dates, "forecast date"), y)
    chart.legend = [("outcome", "outcome"), ("var", "minus VaR"), ("exception", "exception")]
    x = day_numbers(dates)
    chart.spikes("outcome", x, realized)
    chart.line("var", x, floor)
    breaches = np.flatnonzero(realized < floor)
    for day, left, top in zip(breaches, chart.x(x[breaches]), y(realized[breaches]), strict=True):
        tooltip = (
            f"forecast of {dates[day].astype('datetime64[D]')}: loss "
            f"{amount(-realized[day], series)}, VaR {amount(-floor[day], series)}"
        )
        chart.dots.append(("exception", left, top, tooltip * (len(breaches) <= _MOST_TOOLTIPS)))
    return chart


def traffic_light_over_time(days: pd.DataFrame) -> Chart | None:
    counts = days["recent_exceptions"].to_numpy(float, na_value=np.nan)
    if np.isnan(counts).all():
        return None
    amber, red = zone_starts(DAYS, days["level"].iloc[0])
    high = max(red + 2.0, np.nanmax(counts) + 1)
    ticks = [(float(count), str(count)) for count in (0, amber, red)]
    dates = days["date"].to_numpy()
    chart = Chart(
        f"Exceptions in the last {DAYS} days: amber from {amber}, red from {red}",
        140,
        time_axis(dates, "forecast date"),
        upward(-0.5, high, ticks, "exceptions", 140),
    )
    for zone, start, end in (("green", 0, amber), ("amber", amber, red), ("red", red, high + 0.5)):
        chart.band(zone, start - 0.5, end - 0.5)
    chart.line("count", day_numbers(dates), counts)
    return chart


def credit_losses(distribution: pd.DataFrame, risk: pd.DataFrame) -> Chart:
    """The chance of losing more than each amount, on a log scale."""
    high = max(distribution["loss"].max(), risk["var"].max()) * 1.03 or 1.0
    rarest = min(1 - distribution["probability"].max(), 1 - risk["level"].max())
    low = np.floor(np.log10(rarest) + 1e-9)
    ticks = [(power, percent(10.0**power)) for power in np.arange(low, 1)]
    chart = Chart(
        "Loss distribution: the chance of a greater loss",
        280,
        across(0, high, round_ticks(0, high, money), "loss (currency)"),
        upward(low, 0, ticks, "chance (log scale)", 280),
    )
    for index, (method, rows) in enumerate(distribution.groupby("method", sort=False)):
        chart.line(
            f"method{index}", rows["loss"].to_numpy(), np.log10(1 - rows["probability"].to_numpy())
        )
        chart.legend.append((f"method{index}", str(method)))
    first = distribution["method"].iloc[0]
    chart.legend.append(("exception", f"VaR ({first})"))
    for row in risk[risk["method"] == first].itertuples():
        place = float(chart.x(row.var)), float(chart.y(np.log10(1 - row.level)))
        chart.dots.append(("exception", *place, f"{percent(row.level)} VaR: {money(row.var)}"))
    return chart


def _tick_label(series: SeriesRecord) -> Callable[[float], str]:
    return percent if series.kind == "instrument" else money
