"""Credit portfolio risk from a frame of loans, with no Prefect and no store."""

import warnings
from collections.abc import Mapping, Sequence

import pandas as pd

from varflow.data.config.credit import CreditModel
from varflow.data.config.loader import validated
from varflow.data.config.operations import Compute
from varflow.data.readers.loans import load_book
from varflow.data.schemas.base import as_frame
from varflow.data.schemas.credit import CREDIT_TABLES
from varflow.riskmodels.core.notice import texts
from varflow.tasks.credit import assess_loaded


def credit_risk(
    book: pd.DataFrame,
    *,
    methods: Sequence[str] = ("skip",),
    levels: Sequence[float] = (0.95, 0.99, 0.999),
    paths: int = 1_000_000,
    r: float | None = None,
    ratings: Mapping[str, float] | None = None,
    correlation: pd.DataFrame | float | None = None,
    threshold: float = 1e-4,
    seed: int = 0,
) -> dict[str, pd.DataFrame]:
    """The credit tables by name ("credit", "credit_contributions", …) for a frame of loans.

    `book` has the columns obligor, ead, pd (or rating), lgd, and optionally r and sector. The other
    arguments are the keys of `[[credit]]`; a `correlation` frame has the sectors on both axes.
    Raises InputError for a bad book, and warns where a figure is unreliable.
    """
    keys = {"methods": methods, "levels": levels, "paths": paths, "r": r, "threshold": threshold}
    model = validated(CreditModel, keys)
    loaded = load_book(book, model, ratings, correlation)
    result = assess_loaded("book", loaded, model, seed, Compute().thread_count())
    for message in texts(result.notices, "warning"):
        warnings.warn(message, stacklevel=2)
    return {
        table.name: as_frame(table.conform(result.tables.get(table.name, pd.DataFrame())))
        for table in CREDIT_TABLES
    }
