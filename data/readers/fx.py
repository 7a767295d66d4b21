"""Exchange rates: price series that are named by their pair of currencies."""

import re
from dataclasses import replace

from varflow.data.config.sources import Source
from varflow.data.market.bars import Bars
from varflow.data.readers.prices.price_file import PriceFile
from varflow.riskmodels.core.errors import InputError

_PAIR = re.compile(r"([A-Z]{3})[/_-]?([A-Z]{3})(?:=X)?")


def as_exchange_rates(prices: PriceFile, source: Source, name: str) -> PriceFile:
    """Each series as a pair such as "EURUSD": the units of the second for one of the first."""
    symbols = [*prices.series, *prices.failures]
    if source.pair and source.base:
        raise InputError(f"{name}: give `base` or `pair`, not both")
    if source.pair and len(symbols) > 1:
        raise InputError(
            f"{name} has {len(symbols)} series, and `pair` names one: choose it with `column`, "
            "or give `base` in place of `pair`"
        )
    pairs = {symbol: source.pair or _pair(symbol, source.base, name) for symbol in symbols}
    return replace(
        prices,
        series={
            pairs[symbol]: _as_pair(bars, pairs[symbol]) for symbol, bars in prices.series.items()
        },
        failures={pairs[symbol]: why for symbol, why in prices.failures.items()},
    )


def _as_pair(bars: Bars, pair: str) -> Bars:
    """A wide file has blanks before a currency starts and after it ends, which are no finding."""
    first, last = bars.dates[[0, -1]]
    problems = [
        each
        for each in bars.problems
        if each.problem != "missing_close" or first < each.date < last
    ]
    return replace(bars, symbol=pair, kind="fx", problems=problems)


def _pair(symbol: str, base: str | None, name: str) -> str:
    text = symbol.upper()
    if base and (code := re.fullmatch(r"([A-Z]{3})(?:=X)?", text)):
        return base + code[1]
    if code := re.fullmatch("([A-Z]{3})=X", text):  # Yahoo leaves out a base of dollars
        return "USD" + code[1]
    if (codes := _PAIR.fullmatch(text)) and base in (None, codes[1]):
        return codes[1] + codes[2]
    raise InputError(
        f"{name}: cannot tell which currencies {symbol!r} is a rate between; set `pair`, as in "
        '"EURUSD" for dollars to one euro, or `base` if each column is headed by a currency'
    )
