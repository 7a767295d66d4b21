"""How figures are written for people."""

import pandas as pd

from varflow.data.store.manifest import SeriesRecord

MISSING = "–"


def amount(value: float, series: SeriesRecord) -> str:
    """An instrument's log return in percent, or a portfolio's currency."""
    if pd.isna(value):
        return MISSING
    if series.kind == "instrument":
        return f"{value:.2%}"
    return money(value)


def money(value: float) -> str:
    if pd.isna(value):
        return MISSING
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def unit(series: SeriesRecord) -> str:
    return "log return" if series.kind == "instrument" else "currency"


def percent(level: float) -> str:
    return f"{level * 100:g}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
