"""A desk's exposure and risk by sector, country, rating or any other label of its securities."""

import numpy as np
import pandas as pd

from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.instruments.securities import WRITTEN

_NO_GROUPS = ("name", "hedge", WRITTEN)
_PARTS = ["var", "es", "var_share", "es_share"]


def group_rows(desk: Desk, contributions: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `groups`, from the desk's rows of `contributions`."""
    today = len(desk) - 1
    positions, market, _ = desk.snapshot(today)
    securities = positions.securities
    labels = {"rating": securities.term("rating")}
    for name, texts in securities.labels.items():
        if name not in _NO_GROUPS and not name.startswith("_"):
            labels[name] = np.where(texts == "", labels.get(name, ""), texts)
    exposures = positions.exposures(market)
    held = pd.DataFrame({"position": desk.labels(today), "exposure": exposures})
    held["gross"] = np.abs(exposures)
    parts = [
        held.assign(label=name, name=texts)
        .merge(contributions[["position", "estimator", "level", *_PARTS]])
        .groupby(["label", "name", "estimator", "level"], as_index=False)[
            ["exposure", "gross", *_PARTS]
        ]
        .sum()
        for name, texts in labels.items()
        if (texts != "").any()
    ]
    return pd.concat(parts).replace({"name": {"": None}}) if parts else pd.DataFrame()
