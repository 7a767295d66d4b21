"""When two rows hold the same thing, and the hash of it that the published record keeps."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from varflow.riskmodels.core.numerics import Ints, Texts
from varflow.riskmodels.instruments.registry import TERMS
from varflow.riskmodels.instruments.securities import Securities

Checksums = NDArray[np.uint64]

KEY_FIELDS: Mapping[str, Any] = {
    "symbol": None,
    "quantity": 1.0,
    "type": None,
    "desk": None,
    "currency": None,
    "multiplier": 1.0,
    "proxy": None,
    "coupon": None,
    "frequency": 2.0,
    "maturity": None,
    "spread": 0.0,
    "right": None,
    "strike": None,
    "expiry": None,
    "volatility": None,
    "fixed_volatility": None,
    "dividend_yield": 0.0,
    "style": None,
}
"""The fields of `published.holdings`, in order, each with what a blank counts as.

Never edit this: stored forecasts find their outcomes by that key.
"""


def identities(securities: Securities, desks: Texts) -> Ints:
    """Return a number for each security on its desk, shared by those with equal ids and terms."""
    filled = securities.with_terms(**{name: securities.filled(name) for name in securities.columns})
    others = {
        name: column
        for name, column in filled.columns.items()
        if name not in KEY_FIELDS and not TERMS[name].solved
    }
    frame = _key_frame(filled, desks).assign(**others, id=securities.id)
    return np.asarray(frame.groupby(list(frame), dropna=False).ngroup().to_numpy())


def term_checksums(securities: Securities, desks: Texts) -> Checksums:
    """Return a checksum of each security on its desk.

    A term outside KEY_FIELDS counts only where it is not its default, so declaring a new one
    leaves every stored key as it is. The id is left out, since it changes no figure.
    """
    checksums = pd.util.hash_pandas_object(_key_frame(securities, desks), index=False).to_numpy()
    for name in securities.columns.keys() - KEY_FIELDS:
        if not TERMS[name].in_key:
            continue
        column = securities.term(name)
        counts = ~TERMS[name].unit.blanks(column) & (column != securities.defaults(name))
        named = pd.util.hash_pandas_object(pd.DataFrame({0: name, 1: column}), index=False)
        checksums = checksums + named.to_numpy() * counts
    return np.asarray(checksums)


def _key_frame(securities: Securities, desks: Texts) -> pd.DataFrame:
    columns = {"quantity": np.full(len(desks), np.nan), "type": securities.type, "desk": desks}
    frame = {}
    for name, blank in KEY_FIELDS.items():
        column = columns[name] if name in columns else securities.term(name)
        frame[name] = column if blank is None else np.where(np.isnan(column), blank, column)
    return pd.DataFrame(frame)
