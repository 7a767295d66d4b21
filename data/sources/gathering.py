"""From the inputs to one series for each symbol, and never two instruments under one name."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np

from varflow.data.market.bars import CLOSE, Bars, shared_days
from varflow.data.market.merge import merge, unrelated
from varflow.data.market.returns import as_returns
from varflow.data.readers.prices.daily_files import join_days
from varflow.data.sources.reading import Input, Reading
from varflow.riskmodels.core.errors import InputError

_FEWEST_DAYS_COMPARED = 3


@dataclass(frozen=True, eq=False)
class Fresh:
    """A series as its input has it now. `origin` names every file that it came from."""

    bars: Bars
    input: Input
    origin: str

    @property
    def identity(self) -> str:
        return self.input.identity

    @property
    def name_by_file(self) -> str | None:
        """What to call it if its name, read from inside a file, belongs to another instrument."""
        each, symbol = self.input, self.bars.symbol
        if (
            each.source.symbol
            or each.symbol == symbol
            or self.bars.rules.by_pair
            or self.bars.rules.by_tenor
        ):
            return None
        return each.symbol if len(each.prices.series) == 1 else f"{each.symbol} {symbol}"

    def renamed(self, symbol: str) -> "Fresh":
        return replace(self, bars=replace(self.bars, symbol=symbol))


def with_days_joined(reading: Reading) -> Iterator[Input]:
    """The inputs, with the one-day files of each folder as a single one."""
    folders = defaultdict(list)
    for each in reading:
        if each.prices.day is None:
            yield each
        else:
            options = repr(each.source.model_copy(update={"path": None}))
            folders[each.name.rpartition("/")[0], each.prices.day.kind, options].append(each)
    for (folder, *_), files in folders.items():
        days = [each.prices.day for each in files if each.prices.day]
        name = f"{folder}/*{PurePosixPath(files[0].name).suffix}"
        prices = join_days(days, days[0].file if len(days) == 1 else name)
        prices.inferred = list(dict.fromkeys(t for each in files for t in each.prices.inferred))
        yield replace(files[0], name=name, symbol=PurePosixPath(folder).name, prices=prices)


def by_symbol(series: Sequence[Fresh], origins: Mapping[str, str]) -> dict[str, list[Fresh]]:
    """The series under each name. Where files give one name to different instruments, each is
    named after its file. `origins` has the identity that each stored symbol came from."""
    claims = defaultdict(list)
    for each in series:
        name = each.name_by_file
        renamed_before = name is not None and origins.get(name) == each.identity
        claims[name if name and renamed_before else each.bars.symbol].append(each)
    named = defaultdict(list)
    for symbol, rivals in claims.items():
        clash = any(is_another(rivals[0].bars, other.bars) for other in rivals[1:])
        for each in rivals:
            keeps = not clash or origins.get(symbol) == each.identity
            name = symbol if keeps else each.name_by_file or symbol
            named[name].append(each if name == each.bars.symbol else each.renamed(name))
    return named


def is_another(one: Bars, other: Bars) -> bool:
    return unrelated(one, other, _FEWEST_DAYS_COMPARED)


def joined(parts: Sequence[Fresh]) -> Fresh:
    """One symbol may come in several files, a year each for instance, if they agree."""
    whole, *others = sorted(parts, key=lambda each: each.bars.dates[0])
    for part in others:
        if about := _disagreement(whole.bars, part.bars):
            raise InputError(
                f"{whole.origin} and {part.origin} both give {part.bars.symbol}, and differ on "
                f"{about}; remove one, or give it another `symbol`"
            )
        whole = replace(
            part, bars=replace(merge(whole.bars, part.bars, part.origin)[0], first_seen=None)
        )
    names = [each.origin for each in parts]
    listed = ", ".join(names) if len(names) <= 4 else f"{names[0]} to {names[-1]}"
    return replace(whole, origin=listed)


def _disagreement(one: Bars, other: Bars) -> str | None:
    if one.kind != other.kind:
        return "its kind"
    figure = "close"
    if one.kind == "return":
        one, other, figure = as_returns(one), as_returns(other), "return"
    first, second = shared_days(one.dates, other.dates)
    differs = ~np.isclose(one.values[first, CLOSE], other.values[second, CLOSE], 1e-6, 1e-12)
    return f"the {figure} on {one.dates[first][differs][0]}" if differs.any() else None
