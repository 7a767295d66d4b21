"""Which of a run's many figures stand for it, and how figures are written for people."""

from collections.abc import Iterable

import pandas as pd

from varflow.data.store.manifest import SeriesRecord
from varflow.riskmodels.estimators.registry import RECOMMENDED

_PREFERRED = (RECOMMENDED, "gk_ewma", "fhs", "hw")
MISSING = "–"


def headline_estimator(available: Iterable[str]) -> str:
    """The recommended estimator, else the nearest to it, else the first configured."""
    names = list(available)
    return next((name for name in _PREFERRED if name in names), names[0])


def amount(value: float, series: SeriesRecord) -> str:
    """An instrument's log return in percent, or a portfolio's currency."""
    if pd.isna(value):
        return MISSING
    if series.kind == "instrument":
        return f"{value:.2%}"
    return f"{value:,.0f}" if series.exposure >= 10_000 else f"{value:,.4g}"


def unit(series: SeriesRecord) -> str:
    return "log return" if series.kind == "instrument" else "currency"


def percent(level: float) -> str:
    return f"{level * 100:g}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
