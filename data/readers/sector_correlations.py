"""Reading the correlations between a credit book's sectors."""

from pathlib import Path

import numpy as np
import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.tabular.table import read_table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.credit.book import MOST_SECTORS, check_correlation


def correlation_matrix(
    correlation: float | Path | pd.DataFrame, in_book: tuple[str, ...]
) -> tuple[tuple[str, ...], Floats]:
    """A matrix has the sectors across its top, and may repeat them down its side in any order."""
    if len(in_book) > MOST_SECTORS:
        raise InputError(f"the book has {len(in_book):,} sectors; the limit is {MOST_SECTORS}")
    if not isinstance(correlation, Path | pd.DataFrame):
        matrix = np.where(np.eye(len(in_book)), 1.0, correlation)
        check_correlation(matrix, in_book, f"correlation = {correlation:g}")
        return in_book, matrix
    table = read_table(correlation, ReadOptions(), in_book, "correlation")
    labelled = len(table.headers) - len(table)
    if labelled not in (0, 1) or len(table) > MOST_SECTORS:
        raise InputError(f"{table.name} is not a square matrix of at most {MOST_SECTORS} sectors")
    sectors = tuple(table.headers[labelled:])
    matrix = np.column_stack([table.numbers(labelled + place) for place in range(len(sectors))])
    rows = table.text(0).tolist() if labelled else sectors
    if sorted(rows) != sorted(set(sectors)):
        raise InputError(
            f"{table.name}: its rows and columns must name the same sectors, once each"
        )
    matrix = matrix[[rows.index(name) for name in sectors]]
    check_correlation(matrix, sectors, table.name)
    return sectors, matrix
