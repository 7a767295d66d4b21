"""How figures are written for people."""

from typing import TypeVar

import numpy as np
import pandas as pd

from varflow.data.store.manifest import SeriesRecord

MISSING = "–"

Figures = TypeVar("Figures", float, np.ndarray, pd.Series)


def share_lost(loss: Figures) -> Figures:
    """The share of its value that an instrument loses, given that loss as a log return."""
    with np.errstate(over="ignore"):
        return -np.expm1(-loss)


def amount(loss: float, series: SeriesRecord) -> str:
    """A loss in a portfolio's currency, or as the share of an instrument's value that it takes.

    An instrument's figures are stored as log returns, in which 1.56 is a loss of 79%.
    """
    if pd.isna(loss):
        return MISSING
    if series.kind == "instrument":
        return f"{share_lost(loss):.2%}"
    return money(loss)


def money(value: float) -> str:
    if pd.isna(value):
        return MISSING
    return f"{value:,.0f}" if abs(value) >= 999.95 else f"{value + 0.0:.4g}"


def period(horizon: int, level: float, holding_method: str) -> str:
    """Which risk a figure is, such as "1-day 99%"."""
    rule = "" if horizon == 1 else f" ({holding_method})"
    return f"{horizon}-day{rule} {percent(level)}"


def lights(published: object, recomputed: object) -> str | None:
    """The published record's light, followed by the recomputed one if that differs."""
    if not isinstance(published, str):
        return None
    differs = isinstance(recomputed, str) and recomputed != published
    return f"{published} (recomputed: {recomputed})" if differs else published


def percent(level: float) -> str:
    return f"{level * 100:g}%"
