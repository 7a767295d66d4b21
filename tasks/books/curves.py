"""From the archive's series for each tenor to the zero curves that books are valued on."""

from collections.abc import Iterable, Iterator

import numpy as np

from varflow.data.config.factors import FactorOptions
from varflow.data.market.bars import CLOSE, Bars
from varflow.data.readers.curves import curve_of
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.factors.base import ZeroCurve
from varflow.riskmodels.factors.rate import CurveHistory, curve_history

_LONG_MONTHS = 120
_LOWEST_PEAK_PERCENT = 0.2
_HIGHEST_USUAL_PERCENT = 100


def zero_curves(
    series: Iterable[tuple[Bars, FactorOptions]],
) -> tuple[dict[str, ZeroCurve], list[Notice]]:
    """Each curve by its symbol, in the order given, from the series of kind "curve"."""
    tenors: dict[str, dict[float, Bars]] = {}
    options: dict[str, FactorOptions] = {}
    for bars, source in series:
        if len(bars.dates):
            name, months = curve_of(bars.symbol)
            tenors.setdefault(name, {})[months], options[name] = bars, source
    curves, notices = {}, list[Notice]()
    for name, by_months in tenors.items():
        grid = np.array(sorted(by_months))
        dates = np.unique(np.concatenate([bars.dates for bars in by_months.values()]))
        percent = np.full((len(dates), len(grid)), np.nan)
        for column, bars in enumerate(by_months[each] for each in grid):
            percent[np.searchsorted(dates, bars.dates), column] = bars.values[:, CLOSE]
        history = curve_history(dates, grid, percent / 100, options[name].rates)
        notices += _doubts(name, grid, percent, history)
        if len(history.dates):
            curves[name] = ZeroCurve(
                dates=history.dates,
                tenors=history.tenors,
                rates=history.zeros,
                changes=history.changes,
                currency=options[name].currency or "",
            )
    return curves, notices


def _doubts(name: str, months: Floats, percent: Floats, history: CurveHistory) -> Iterator[Notice]:
    if len(days := history.unfitted):
        text = (
            f"{name}: no zero curve reprices the par yields of {days[-1]}"
            + (f" or of {len(days) - 1:,} earlier days" if len(days) > 1 else "")
            + "; the curve of the day before stands in. Look for a mistyped yield"
        )
        yield warning("curve_not_fitted", name, text, days[-1].item())
    sizes = np.abs(percent[~np.isnan(percent)])
    if months[-1] >= _LONG_MONTHS and 0 < sizes.max() < _LOWEST_PEAK_PERCENT:
        text = f"{name}: rates are read as percent, and none is above {sizes.max():g}%"
        yield warning("curve_units", name, f"{text}; are they decimals?")
    elif np.median(sizes) > _HIGHEST_USUAL_PERCENT:
        text = f"{name}: rates are read as percent, and most are above 100%"
        yield warning("curve_units", name, f"{text}; are they basis points?")
