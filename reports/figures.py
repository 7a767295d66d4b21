"""How figures are written for people."""

import math

import pandas as pd

from varflow.data.store.manifest import SeriesRecord

MISSING = "–"


def amount(loss: float, series: SeriesRecord) -> str:
    """A loss in a portfolio's currency, or as the share of an instrument's value that it takes.

    An instrument's figures are stored as log returns, in which 1.56 is a loss of 79%.
    """
    if pd.isna(loss):
        return MISSING
    if series.kind == "instrument":
        return f"{-math.expm1(-loss):.2%}"
    return money(loss)


def money(value: float) -> str:
    if pd.isna(value):
        return MISSING
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def unit(series: SeriesRecord) -> str:
    return "share of value" if series.kind == "instrument" else "currency"


def percent(level: float) -> str:
    return f"{level * 100:g}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
