"""Grids from JSON. The largest table in the document is taken, however it is wrapped."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from varflow.data.readers.prices.vocabulary import field_name, normalised
from varflow.data.readers.tabular.dates import is_date
from varflow.data.readers.tabular.grid import Grid, grid_of_rows
from varflow.data.readers.tabular.typed import cell_text, frame_grid
from varflow.riskmodels.core.errors import InputError

_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_COLUMN_LISTS = ("columns", "columnnames", "fields", "headers")
_DEEPEST = 8


class _Found(NamedTuple):
    """A table, and the symbol that its wrapping names. A frame of lists has numbered columns."""

    frame: pd.DataFrame
    key: str = ""
    symbol: str | None = None


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def json_grid(text: str, name: str) -> Grid:
    document = _document(text, name)
    if (
        isinstance(document, dict)
        and not _has_date_keys(document)
        and all(isinstance(v, float | int) for v in document.values())
    ):
        document = [{"symbol": symbol, "close": close} for symbol, close in document.items()]
    found = _table(document, 0)
    if found is None:
        raise InputError(f"{name} is JSON, but holds no table: no records, and no dates as keys")
    frame = found.frame
    if frame.columns.dtype.kind == "i" and frame.shape[1] == 2:
        frame.columns = ["date", "price"]
    if frame.columns.dtype.kind == "i":
        rows = [list(map(cell_text, row)) for row in frame.to_numpy().tolist()]
        grid = grid_of_rows(name, rows, range(1, len(rows) + 1))
        grid.likely_decimal = "."
        return grid
    if found.symbol and "symbol" not in map(field_name, map(str, frame.columns)):
        frame["symbol"] = found.symbol
    return frame_grid(frame.reset_index(drop=True), name)


def _document(text: str, name: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return json.loads(
                "[" + ",\n".join(filter(str.strip, text.split("\n"))) + "]"
            )  # a record a line
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, row {error.lineno}: it is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} is not readable JSON") from None


def _table(node: Any, depth: int) -> _Found | None:
    if depth > _DEEPEST or not node or not isinstance(node, dict | list):
        return None
    if (frame := _of_list(node) if isinstance(node, list) else _of_object(node)) is not None:
        return _Found(frame, symbol=_symbol_in(node))
    children = node.items() if isinstance(node, dict) else (("", each) for each in node)
    tables = [
        found._replace(key=key) for key, child in children if (found := _table(child, depth + 1))
    ]
    if not tables:
        return None
    largest = max(
        tables,
        key=lambda each: (
            field_name(each.key.rstrip("s")) == "close" and len(each.key) > 3,
            each.frame.size,
        ),
    )
    alike = [each for each in tables if set(each.frame.columns) == set(largest.frame.columns)]
    if len(alike) > 1 and largest.key.casefold() != "prices":  # a table for each symbol
        parts = [_headed(each.frame).assign(symbol=each.symbol or each.key) for each in alike]
        return _Found(pd.concat(parts))
    return largest._replace(symbol=largest.symbol or _symbol_in(node))


def _headed(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(["date", "price"], axis=1) if list(frame.columns) == [0, 1] else frame


def _of_list(items: list[Any]) -> pd.DataFrame | None:
    if not items:
        return None
    if all(isinstance(item, list) for item in items):
        regular = len(set(map(len, items))) == 1 and items[0] and _is_flat(items[0])
        return pd.DataFrame(items, dtype=object) if regular else None
    if not all(isinstance(item, dict) for item in items):
        return None
    wraps_tables = any(
        isinstance(v, list) and len(v) > 0 and (len(items) == 1 or not _is_flat(v) or len(v) > 9)
        for v in items[0].values()
    )
    return (
        None
        if wraps_tables
        else pd.DataFrame([dict(_leaves(item)) for item in items], dtype=object)
    )


def _of_object(node: dict[str, Any]) -> pd.DataFrame | None:
    values = list(node.values())
    if _has_date_keys(node):
        if all(isinstance(value, list) for value in values):
            if all(isinstance(item, dict) for items in values for item in items):
                return _of_list([{"date": day} | item for day in node for item in node[day]])
            return _of_list([[day, *cells] for day, cells in node.items()])
        cells = (_leaves(v) if isinstance(v, dict) else [("close", v)] for v in values)
        return pd.DataFrame(
            [{"date": day, **dict(row)} for day, row in zip(node, cells, strict=True)], dtype=object
        )
    if all(isinstance(value, dict) and value and _is_flat(value.values()) for value in values):
        # pandas' default: a column under each key, by date or by row number.
        keys = next(iter(values[0]))
        if _has_date_keys(values[0]):
            return (
                pd.DataFrame(node, dtype=object)
                .rename_axis("date")
                .reset_index(allow_duplicates=True)
            )
        if all(key.isdecimal() for key in islice(node, 5)) and not keys.isdecimal():
            return _of_list(values)  # a record under each row number
        if "close" in map(field_name, values[0]):  # one day's record under each symbol
            return _of_list([{"symbol": symbol} | record for symbol, record in node.items()])
        return pd.DataFrame(node, dtype=object) if keys.isdecimal() else None
    return (
        _of_named_rows(node)
        if any(normalised(key) in _COLUMN_LISTS for key in node)
        else _of_arrays(node)
    )


def _of_named_rows(node: dict[str, Any]) -> pd.DataFrame | None:
    """Lists of cells, beside a list of the columns' names."""
    names = next(value for key, value in node.items() if normalised(key) in _COLUMN_LISTS)
    lists = [v for v in node.values() if isinstance(v, list) and v and isinstance(v[0], list)]
    frame = _of_list(max(lists, key=len)) if lists and isinstance(names, list) else None
    if frame is None or frame.shape[1] != len(names):
        return None
    frame.columns = [str(e.get("name", e) if isinstance(e, dict) else e) for e in names]
    if isinstance(index := node.get("index"), list) and len(index) == len(frame):
        frame.insert(0, "index", pd.Series(index, dtype=object), allow_duplicates=True)
    return frame


def _of_arrays(node: dict[str, Any]) -> pd.DataFrame | None:
    """A list for each column. Yahoo nests them, and stamps a bar with its opening time in UTC."""
    own = [len(v) for v in node.values() if isinstance(v, list) and v and _is_flat(v)]
    arrays = {key: v for key, v in _arrays(node, 0) if own and len(v) == max(own)}
    if len(arrays) < 2:
        return None
    offset = meta.get("gmtoffset") if isinstance(meta := node.get("meta"), dict) else None
    if isinstance(offset, int) and all(isinstance(t, int) for t in arrays.get("timestamp", [""])):
        # An hour more, as the offset is today's and summer time may have moved a midnight.
        arrays["timestamp"] = [moment + offset + 3600 for moment in arrays["timestamp"]]
    return pd.DataFrame(arrays, dtype=object)


def _arrays(node: dict[str, Any], depth: int) -> Iterator[tuple[str, list[Any]]]:
    for key, value in node.items():
        if isinstance(value, list) and _is_flat(value):
            yield key, value
        elif isinstance(value, list | dict) and depth < _DEEPEST and key != "meta":
            for child in value[:1] if isinstance(value, list) else [value]:
                if isinstance(child, dict):
                    yield from _arrays(child, depth + 1)


def _leaves(record: dict[str, Any], depth: int = 0) -> Iterator[tuple[str, Any]]:
    """A nested value is named by its own key, or by its path if that key may be met twice."""
    nested = {key: value for key, value in record.items() if isinstance(value, dict)}
    yield from ((k, v) for k, v in record.items() if not isinstance(v, dict | list))
    for key, value in nested.items() if depth < _DEEPEST else ():
        if list(value) in (["v"], ["value"]):
            yield key, next(iter(value.values()))
            continue
        for name, leaf in _leaves(value, depth + 1):
            yield (name if len(nested) == 1 and name not in record else f"{key}.{name}"), leaf


def _is_flat(values: Any) -> bool:
    return not any(isinstance(value, dict | list) for value in islice(values, 50))


def _has_date_keys(node: dict[str, Any]) -> bool:
    return all(is_date(key, serials=len(key) > 8) for key in islice(node, 5))


def _symbol_in(node: Any) -> str | None:
    """Beside the table, or in an object of facts about it."""
    if not isinstance(node, dict):
        return None
    facts = [node, *(v for k, v in islice(node.items(), 20) if "meta" in k.casefold())]
    for key, value in (pair for each in facts if isinstance(each, dict) for pair in each.items()):
        if isinstance(value, str) and re.fullmatch(r"(?i)(\d+\. )?(symbol|ticker)", key):
            return value
    return None
