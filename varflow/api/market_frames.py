"""A book's market data from frames, read as the same files would be."""

from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd

from varflow.data.config.factors import FactorOptions
from varflow.data.config.loader import validated
from varflow.data.config.sources import Source
from varflow.data.market.alarms import finding_warnings
from varflow.data.market.bars import Bars
from varflow.data.readers.kinds import read_series
from varflow.data.readers.tabular.typed import frame_grid
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import warning
from varflow.tasks.books.open import SourceSeries

Frame: TypeAlias = pd.DataFrame | pd.Series


def markets_from_frames(
    prices: Frame | None,
    currencies: Mapping[str, str],
    fx: Frame | None,
    base: str | None,
    volatilities: Frame | None,
    curves: Mapping[str, pd.DataFrame],
    rates: str,
) -> SourceSeries:
    """The arguments are those of `portfolio_risk`."""
    series, options, failures = dict[str, Bars](), dict[str, FactorOptions](), dict[str, str]()
    frames: list[tuple[str, Frame | None, Mapping[str, object]]] = [
        ("prices", prices, {"kind": "price"}),
        ("fx", fx, {"kind": "fx", "base": base}),
        ("volatilities", volatilities, {"kind": "volatility"}),
    ]
    for name, curve in curves.items():
        terms = {"kind": "curve", "symbol": name, "rates": rates, "currency": currencies.get(name)}
        frames.append((f"curves[{name!r}]", curve, terms))
    for argument, frame, keys in frames:
        if frame is None:
            continue
        if not isinstance(frame, Frame):
            raise InputError(
                f"{argument} must be a pandas frame or series, not {type(frame).__name__}"
            )
        source = validated(Source, {"path": ".", **keys})
        table = frame.to_frame() if isinstance(frame, pd.Series) else frame
        lone = str(table.columns[0]) if table.shape[1] == 1 else argument
        if table.shape[1] == 1 and argument == "volatilities":
            table = table.set_axis(["close"], axis=1)  # a column named VOL is no volume here
        read = read_series(frame_grid(table, argument), source, lone)
        series |= read.series
        failures |= read.failures
        options |= dict.fromkeys(read.series, source)
    for symbol, currency in currencies.items():
        if symbol not in (*series, *failures, *curves):
            raise InputError(f"currencies: {unknown('symbol', symbol, [*series, *curves])}")
        options[symbol] = validated(FactorOptions, {"currency": currency})
    notices = [warning("unreadable", symbol, why) for symbol, why in failures.items()]
    for bars in series.values():
        notices += finding_warnings(bars, None, hints=False) if bars.kind == "price" else ()
    return SourceSeries(series, options, list(failures), notices)
