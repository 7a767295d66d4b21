"""What changed between two versions, and which input caused it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatch
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from varflow.data.config.forecasting import Forecasting
from varflow.data.store.files import file_stem
from varflow.data.store.run import Run, read_parquet

TOLERANCE = 1e-9
_FORECAST_KEY = ["date", "estimator", "horizon", "holding_method", "level"]
_PRICE_FIELDS = ["open", "high", "low", "close", "adj_close"]


@dataclass
class RowChanges:
    """Rows matched by key. A row has changed if a figure moved by more than 1e-9 of itself."""

    added: int = 0
    removed: int = 0
    changed: int = 0
    first_changed: pd.Timestamp | None = None
    largest: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.added or self.removed or self.changed)

    def count(
        self, old: pd.DataFrame, new: pd.DataFrame, key: list[str], figures: list[str]
    ) -> None:
        """Add one pair of files. Call it on the oldest first."""
        both = old.merge(new, on=key, suffixes=("", "_new")) if len(old) and len(new) else None
        matched = 0 if both is None else len(both)
        self.added += len(new) - matched
        self.removed += len(old) - matched
        if both is None:
            return
        before = both[figures].to_numpy(float)
        after = both[[f"{name}_new" for name in figures]].to_numpy(float)
        moved = ~np.isclose(after, before, rtol=TOLERANCE, atol=0, equal_nan=True)
        if moved.any():
            self.changed += int(moved.any(axis=1).sum())
            self.first_changed = self.first_changed or both["date"][moved.any(axis=1)].min()
            comparable = moved & np.isfinite(before + after) & (before != 0)
            shifts = np.abs(after[comparable] / before[comparable] - 1)
            self.largest = max(self.largest, shifts.max(initial=0))


@dataclass(frozen=True)
class Difference:
    """`causes` has, for each series or book whose results differ, the reasons in words."""

    configuration: dict[str, tuple[Any, Any]]
    versions: dict[str, tuple[Any, Any]]
    inputs: dict[str, tuple[Any, Any]]
    prices: dict[str, RowChanges]
    corrections: dict[str, list[str]]
    forecasts: dict[str, RowChanges]
    tables: dict[str, list[str]]
    causes: dict[str, list[str]]


def compare(old: Run, new: Run) -> Difference:
    before, after = old.manifest, new.manifest
    files = _differences(before.outputs, after.outputs)
    stems = {name.split("/")[1].split(".")[0] for name in files if "/" in name}
    subjects = sorted(
        {partition.subject for run in (before, after) for partition in run.units.values()}
    )
    subjects = [name for name in subjects if file_stem(name) in stems]
    symbols = [name for name in {**before.symbols, **after.symbols} if file_stem(name) in stems]

    difference = Difference(
        configuration=_differences(_by_book(before.configuration), _by_book(after.configuration)),
        versions=_differences(before.versions, after.versions),
        inputs=_differences(before.inputs, after.inputs),
        prices={name: rows for name in symbols if (rows := _price_changes(old, new, name))},
        corrections={name: made for name in symbols if (made := _corrections(old, new, name))},
        forecasts={
            name: rows for name in subjects if (rows := _forecast_changes(old, new, name, files))
        },
        tables={
            name: sorted({file.split("/")[0] for file in files if f"/{file_stem(name)}." in file})
            for name in subjects
        },
        causes={},
    )
    difference.causes.update({name: [*_causes(name, old, new, difference)] for name in subjects})
    return difference


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    pairs = {key: (old.get(key), new.get(key)) for key in sorted({*old, *new})}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


def _by_book(configuration: Mapping[str, Any]) -> dict[str, Any]:
    """The configuration with each portfolio and credit book under a key of its own."""
    flat = dict(configuration)
    for section in ("portfolios", "credit"):
        flat |= {f"{section}.{book['name']}": book for book in flat.pop(section, [])}
    return flat


def _price_changes(old: Run, new: Run, symbol: str) -> RowChanges:
    changes = RowChanges()
    changes.count(old.table("prices", symbol), new.table("prices", symbol), ["date"], _PRICE_FIELDS)
    return changes


def _corrections(old: Run, new: Run, symbol: str) -> list[str]:
    """The corrections and acceptances that one run has and the other has not, in words."""

    def made(run: Run) -> list[str]:
        rows = run.table("quality", symbol)
        rows = rows[(rows["problem"] == "corrected") | (rows["action"] == "accepted")]
        days = rows["date"].dt.strftime("%Y-%m-%d ").fillna("")
        return list(days + rows["action"] + ", " + rows["detail"]) if len(rows) else []

    before, after = made(old), made(new)
    added = [f"added {each}" for each in after if each not in before]
    return added + [f"removed {each}" for each in before if each not in after]


def _symbols_held(run: Run, book: str, series: str) -> list[str]:
    """Return the stored series that value a traded book's desk.

    A version from before `position_sources` says only which series its books may hold.
    """
    held = run.table("position_sources", book)
    if held.empty:
        return list(run.table("factors")["symbol"]) if len(run.table("positions", book)) else []
    paths = book + "/" + held["desk"].fillna("") + "/"
    return list(held.loc[paths.str.startswith(f"{series}/"), "symbol"])


def _forecast_changes(old: Run, new: Run, series: str, files: Mapping[str, Any]) -> RowChanges:
    """Year by year: the two runs may split a year into different files."""

    def rows(run: Run, names: list[str]) -> pd.DataFrame:
        held = [run.path / name for name in names if name in run.manifest.outputs]
        parts = [read_parquet(path, [*_FORECAST_KEY, "var", "es"]) for path in held]
        return pa.concat_tables(parts).to_pandas() if parts else pd.DataFrame()

    changes, prefix = RowChanges(), f"forecasts/{file_stem(series)}."
    own = [name for name in files if name.startswith(prefix)]
    for _, of_year in groupby(own, key=lambda name: name.removeprefix(prefix)[:4]):
        names = list(of_year)
        changes.count(rows(old, names), rows(new, names), _FORECAST_KEY, ["var", "es"])
    return changes


def _causes(name: str, old: Run, new: Run, difference: Difference) -> Iterator[str]:
    for run in (old, new):
        if name in run.manifest.failures:
            yield f"it failed in run {run.id}: {run.manifest.failures[name]}"
            return
        if not any(partition.subject == name for partition in run.manifest.units.values()):
            yield f"it is not in run {run.id}"
            return
    books = _by_book(new.manifest.configuration)
    credit = books.get(f"credit.{name}")
    book = name if f"portfolios.{name}" in books else name.partition("/")[0]
    portfolio = books.get(f"portfolios.{book}", {})
    held = [each["symbol"] for each in portfolio.get("positions") or []]
    held += [symbol for run in (old, new) for symbol in _symbols_held(run, book, name)]
    for symbol in dict.fromkeys(held or [name]):
        if changed := difference.corrections.get(symbol):
            yield f"corrections of {symbol}: {'; '.join(changed)}"
        only_corrected = changed and _same_source(symbol, new, difference)
        if (changes := difference.prices.get(symbol)) and not only_corrected:
            yield f"prices of {symbol}: {describe(changes, 'restated')}{_origin(symbol, new)}"
    patterns = [portfolio[key] for key in ("path", "trades", "pnl") if portfolio.get(key)]
    if files := [f for f in difference.inputs if any(f == p or fnmatch(f, p) for p in patterns)]:
        yield f"the book's files: {', '.join(files[:3])}{', …' if len(files) > 3 else ''}"
    if credit:
        yield from (f"{file} changed" for file in difference.inputs if file in credit.values())
    keys = (
        f"portfolios.{book}",
        f"credit.{name}",
        *(("seed",) if credit else Forecasting.model_fields),
    )
    if altered := [key for key in keys if key in difference.configuration]:
        yield f"configuration: {', '.join(altered)}"
    if difference.versions:
        yield f"software: {', '.join(difference.versions)}"


def _same_source(symbol: str, run: Run, difference: Difference) -> bool:
    """Whether the files that give a symbol are known, and unchanged."""
    if not (origin := run.manifest.symbols.get(symbol)):
        return False
    patterns = [origin, *origin.split(", ")]
    files = [f for f in run.manifest.inputs if any(f == p or fnmatch(f, p) for p in patterns)]
    return bool(files) and difference.inputs.keys().isdisjoint(files)


def _origin(symbol: str, run: Run) -> str:
    source = run.manifest.symbols.get(symbol)
    return f", from {source}" if source else ""


def describe(changes: RowChanges, verb: str) -> str:
    parts = [f"{changes.added:,} added"] if changes.added else []
    if changes.removed:
        parts.append(f"{changes.removed:,} removed")
    if changes.changed:
        parts.append(
            f"{changes.changed:,} {verb} from {changes.first_changed:%Y-%m-%d} on, "
            f"by up to {100 * changes.largest:.3g}%"
        )
    return ", ".join(parts)
