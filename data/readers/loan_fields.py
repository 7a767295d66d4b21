"""The headers of a loan book's fields, and its columns of fractions and ratings."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.file_content import Rows, table_of
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.numerics import Floats

HEADERS = {
    "obligor": (
        *("obligor", "obligor_id", "borrower", "borrower_id", "counterparty", "counterparty_id"),
        *("customer", "customer_id", "client", "client_id", "debtor", "issuer"),
        *("cp_number", "cp_name", "name", "id", "number"),
    ),
    "ead": ("ead", "exposure", "exposure_at_default"),
    "pd": ("pd", "probability_of_default", "default_probability"),
    "lgd": ("lgd", "loss_given_default"),
    "r": ("r", "rho", "asset_correlation", "correlation"),
    "sector": ("sector", "industry", "business"),
    "rating": ("rating", "grade"),
}
_BASIS_POINTS = re.compile(r"(?i)(?<![a-z])(bps?|basis points?)(?![a-z])")


def refuse(table: Table, column: int, faulty: np.ndarray, cause: str) -> None:
    if faulty.any():
        raise table.fault(column, int(faulty.argmax()), cause)


def read_fractions(table: Table, column: int, default: float | None = None) -> Floats:
    """Values from 0 to 1, also from a column in percent or basis points. A blank is `default`."""
    header = table.headers[column]
    whole = 100 if "%" in header else 10_000 if _BASIS_POINTS.search(header) else 1
    values = table.numbers(column, percent=whole == 100) / whole
    if default is None:
        refuse(table, column, np.isnan(values), "is missing")
    else:
        values = np.where(np.isnan(values), default, values)
    hint = ""
    if whole == 1 and (values > 1).any() and not ((values > 100) | (values < 0)).any():
        hint = "; it looks like percent: if the whole column is, add % to its header"
    refuse(table, column, (values < 0) | (values > 1), f"is outside 0–1{hint}")
    return values


def rating_table(ratings: Mapping[str, float] | Rows, options: ReadOptions) -> dict[str, float]:
    """The PD of each rating."""
    if isinstance(ratings, Mapping):
        ratings = pd.DataFrame(ratings.items(), columns=["rating", "pd"])
    table = table_of(ratings, options, [*HEADERS["rating"], *HEADERS["pd"]], "ratings")
    column = table.require(HEADERS["rating"])
    names = table.text(column)
    refuse(table, column, pd.Index(names).duplicated(), "is listed twice")
    pds = table.find_with_unit(HEADERS["pd"])
    values = read_fractions(table, table.require(HEADERS["pd"]) if pds is None else pds)
    return dict(zip(names, values.tolist(), strict=True))
