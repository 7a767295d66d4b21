"""A book's market data from frames, read as the same files would be."""

from collections.abc import Mapping
from dataclasses import replace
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
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.factors.volatility import VOLATILITY
from varflow.tasks.books.series import SourceSeries

Frame: TypeAlias = pd.DataFrame | pd.Series


def markets_from_frames(
    prices: Frame | None,
    currencies: Mapping[str, str],
    fx: Frame | None,
    base: str | None,
    volatilities: Frame | None,
    curves: Mapping[str, pd.DataFrame],
    rates: str | Mapping[str, str],
    market: Mapping[str, Mapping[str, Frame]],
) -> SourceSeries:
    """Return the series in the frames that `portfolio_risk` was given."""
    series, options, failures = dict[str, Bars](), dict[str, FactorOptions](), dict[str, str]()
    frames: list[tuple[str, Frame | None, Mapping[str, object]]] = [
        ("prices", prices, {"kind": "price"}),
        ("fx", fx, {"kind": "fx", "base": base}),
        ("volatilities", volatilities, {"kind": "volatility"}),
    ]
    named = [(f"curves[{name!r}]", RATE.source_kind, name, each) for name, each in curves.items()]
    for kind, by_name in market.items():
        named += [(f"market[{kind!r}][{name!r}]", kind, name, x) for name, x in by_name.items()]
    for argument, kind, name, each in named:
        own = rates if isinstance(rates, str) else rates.get(name, "par")
        terms = {"kind": kind, "symbol": name, "rates": own, "currency": currencies.get(name)}
        frames.append((argument, each, terms))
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
        if table.shape[1] == 1 and source.quotes.percent and not source.quotes.by_tenor:
            table = table.set_axis(["close"], axis=1)  # a column named VOL is no volume here
        read = read_series(frame_grid(table, argument), source, lone)
        series |= read.series
        failures |= read.failures
        options |= dict.fromkeys(read.series, source)
    for symbol, currency in currencies.items():
        if symbol not in (*series, *failures, *(name for _, _, name, _ in named)):
            raise InputError(f"currencies: {unknown('symbol', symbol, [*series, *curves])}")
        options[symbol] = validated(FactorOptions, {"currency": currency})
    notices = [warning("unreadable", symbol, why) for symbol, why in failures.items()]
    for bars in series.values():
        notices += finding_warnings(bars, None, hints=False) if bars.kind == "price" else ()
    return SourceSeries(series, options, list(failures), notices)


def with_betas(markets: SourceSeries, betas: Mapping[str, float]) -> SourceSeries:
    """Return the series, with the `beta` that some volatilities' sources would state."""
    known = [name for name, bars in markets.series.items() if bars.kind == VOLATILITY.source_kind]
    options = dict(markets.options)
    for symbol, beta in betas.items():
        if symbol not in known:
            raise InputError(f"betas: {unknown('volatility', symbol, known)}")
        options[symbol] = validated(FactorOptions, {"beta": beta})
    return replace(markets, options=options)
