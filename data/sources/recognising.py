"""The `[[sources]]` tables for some files of which nobody has said what they hold."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from varflow.data.config.locations import Patience
from varflow.data.config.sources import ReadOptions, Source
from varflow.data.market.bars import Bars
from varflow.data.market.exchanges import BY_CURRENCY, listing_currency
from varflow.data.readers.curves import tenor_months
from varflow.data.readers.tabular.formats import read_grid
from varflow.data.sources.origins.file import Files
from varflow.data.sources.reading import Input, read_sources
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.fx import major_unit

_CURRENCY = f"(?:{'|'.join(BY_CURRENCY)})"
_PAIR = re.compile(rf"{_CURRENCY}[/_-]?{_CURRENCY}(=X)?|{_CURRENCY}=X")
_VIX = re.compile(r"\^?VIX(9D|3M|6M)?(_History)?", re.IGNORECASE)
_TREASURY = re.compile(r"treasury|yield-curve-rates|(?<![a-z])ust(?![a-z])|dgs", re.IGNORECASE)
_FEWEST_TENORS = 3


@dataclass
class OwnSources:
    """The `sources` of a configuration, the `series` in them, and what was `assumed`, in words."""

    sources: list[dict[str, Any]] = field(default_factory=list)
    series: dict[str, Bars] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)

    @property
    def last_day(self) -> date | None:
        """The day of the newest price, or else of the newest quote of any kind."""
        prices = [each for each in self.series.values() if each.kind == "price"]
        return max((each.dates[-1].item() for each in prices or self.series.values()), default=None)


def own_sources(patterns: Sequence[Path], but_for: Path) -> OwnSources:
    """Recognise the files of some patterns or folders. A pattern of prices alone is kept whole."""
    own = OwnSources()
    for pattern in patterns:
        pattern = (pattern / "*" if pattern.is_dir() else pattern).absolute()
        listed = [Path(name) for name in Files(pattern, Patience()).list()]
        files = [each for each in listed if each.resolve() != but_for.resolve()]
        found = [_recognised(each, own) for each in read_sources([*map(_plain, files)], _silent)]
        if files == listed and all(set(each) == {"path", "forecast"} for each in found):
            found = [{"path": str(pattern), "forecast": False}]
        own.sources += found
    return own


def _plain(path: Path) -> Source:
    return Source(path=path)


def _silent(_: str) -> None:
    pass


def _recognised(read: Input, own: OwnSources) -> dict[str, Any]:
    """Return a file's table. It was `read` as prices, and is read again if it holds others."""
    path = Path(read.name)
    keys, what = _kind_of(read)
    table = {"path": read.name, **keys}
    if what:
        own.assumed.append(f"{path.name} holds {what}.")
        (read,) = read_sources([Source.model_validate(table)], _silent)
    if read.failure and not path.exists():
        raise InputError(read.failure)
    own.series |= read.prices.series
    return table if "kind" in table else table | {"forecast": False}


def _kind_of(read: Input) -> tuple[dict[str, Any], str]:
    """Return the keys that a file needs, and what it is taken to hold if that is not plain."""
    names = [*read.prices.series, *read.prices.failures]
    stem = read.origin.symbol(read.name)
    if _has_tenors(read):
        if _TREASURY.search(stem):
            return {"kind": "curve", "symbol": "UST", "currency": "USD"}, "the dollar's par yields"
        return {"kind": "curve"}, "a curve of par yields in the book's currency"
    if names and all(map(_PAIR.fullmatch, names)):
        return {"kind": "fx"}, "exchange rates"
    if base := _base_of(names):
        return {"kind": "fx", "base": base}, f"exchange rates for one {base}"
    if vix := _VIX.fullmatch(stem):
        tenor = (vix[1] or "1M").upper()
        return {"kind": "volatility", "symbol": "VIX", "tenor": tenor}, f"the VIX at {tenor}"
    if stem.startswith("BAML") and len(names) == 1:
        return {"kind": "spread", "symbol": stem}, "a credit spread"
    units = {listing_currency(name) for name in names}
    if len(units) == 1 and major_unit(unit := units.pop())[1] != 1:
        return {"currency": unit}, f"prices in {unit}, a hundredth of a {major_unit(unit)[0]}"
    return {}, ""


def _has_tenors(read: Input) -> bool:
    if read.failure is None and all(each.kind == "price" for each in read.prices.series.values()):
        return False
    try:
        grid = read_grid(read.origin.read(read.name).data, read.name, ReadOptions())
    except InputError:
        return False
    rows = grid.names or grid.head[:10]
    return any(
        sum(tenor_months(cell) is not None for cell in row) >= _FEWEST_TENORS for row in rows
    )


def _base_of(names: Collection[str]) -> str | None:
    """A table with a column for each currency lacks the one that it is against."""
    if sum(name in BY_CURRENCY for name in names) <= max(len(names) / 2, 2):
        return None
    absent = {"EUR", "USD"} - set(names)
    return absent.pop() if len(absent) == 1 else None
