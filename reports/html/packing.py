"""Tables and daily figures in the compact form that the page's data.js reads.

All of it is deflated and in base64, so no user's text can end the script element that holds it.
"""

import base64
import json
import zlib
from typing import Any, get_args

import numpy as np
import pandas as pd

from varflow.reports.digest import Digest, is_among
from varflow.reports.views.view import Style, View, WordKind
from varflow.riskmodels.core.bounds import SIGNIFICANCE
from varflow.riskmodels.core.numerics import Floats

_NO_VALUE = np.iinfo(np.int32).min
_MOST_STEPS = 1e9
_LARGE_EXPOSURE = 100_000
"""From this gross exposure on, a portfolio's tables leave out fractions of its currency."""


def deflated(content: bytes) -> str:
    # Higher levels take several times as long, to save a tenth.
    return base64.b64encode(zlib.compress(content, 3)).decode()


def packed_json(content: object) -> str:
    return deflated(json.dumps(content, separators=(",", ":"), allow_nan=False).encode())


def packed_lines(values: Floats, steps: Floats) -> dict[str, Any]:
    """Lines by days, each rounded to its step, which is a power of ten.

    What is stored is each day's difference in steps, with the sign in the lowest bit, and with all
    first bytes before all second bytes. That leaves mostly zeros, which deflate well.
    """
    known = np.isfinite(values)
    values = np.where(known, values, 0)
    largest = np.abs(values).max(axis=1, initial=1.0)
    steps = np.maximum(steps, 10 ** np.ceil(np.log10(largest / _MOST_STEPS)))
    counts = np.where(known, np.rint(values / steps[:, None]), _NO_VALUE).astype(np.int32)
    changes = np.diff(counts, prepend=np.int32(0))
    folded = ((changes << 1) ^ (changes >> 31)).astype("<i4")
    planes = folded.reshape(-1, 1).view(np.uint8).T
    powers = np.rint(np.log10(steps)).astype(int).tolist()
    return {"days": values.shape[1], "powers": powers, "bytes": deflated(planes.tobytes())}


def packed_view(view: View, digest: Digest) -> dict[str, Any]:
    """A view by columns, with each figure rounded as it is shown."""
    series = digest.manifest.series
    large = {name for name, each in series.items() if each.exposure >= _LARGE_EXPOSURE}
    is_large = is_among(view.rows["series"], large)
    is_share = is_among(view.rows["series"], digest.instruments)
    columns = []
    for key, title, style in view.columns:
        column: dict[str, Any] = {"key": key, "title": title, **style._asdict()}
        if style.kind in get_args(WordKind):
            codes, words = pd.factorize(view.rows[key])
            column |= {"values": codes.tolist(), "words": words.tolist()}
        else:
            column["values"] = _listed(_rounded(view.rows[key], style, is_large, is_share))
        columns.append(column)
    return {"title": view.title, "note": view.note, "columns": columns}


def day_numbers(dates: np.ndarray) -> Floats:
    """Days since 1970, with NaN for no date."""
    return np.where(np.isnat(dates), np.nan, dates.astype("datetime64[D]").astype(np.int64))


def _rounded(column: pd.Series, style: Style, is_large: np.ndarray, is_share: np.ndarray) -> Floats:
    if style.kind == "date":
        return day_numbers(column.to_numpy("datetime64[ms]"))
    values = column.to_numpy(float, na_value=np.nan)
    match style.kind:
        case "fixed":
            return values.round(style.decimals)
        case "percent":
            return values.round(style.decimals + 2)
        case "p":  # rounding must not carry a rejection over the line
            shown = np.where(values < 0.001, 0, values.round(style.decimals))
            return np.where(values < SIGNIFICANCE, np.minimum(shown, SIGNIFICANCE - 1e-4), shown)
        case "money":
            return np.where(is_large, values.round(), _significant(values, 4))
        case "amount":
            return np.where(is_share, values.round(style.decimals + 2), _significant(values, 4))
    return _significant(values, 7)


def _significant(values: Floats, digits: int) -> Floats:
    """To so many digits, and never coarser than whole numbers."""
    with np.errstate(all="ignore"):
        scale = 10 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), 0, 15)
        return np.rint(values * scale) / scale


def _listed(values: Floats) -> list[Any]:
    known = np.isfinite(values)
    listed = values.astype(object)
    whole = known & (values == np.rint(values)) & (np.abs(values) < 2**53)
    listed[whole] = values[whole].astype(np.int64)
    listed[~known] = None
    return listed.tolist()
