"""Reading the correlations between a credit book's sectors."""

import numpy as np

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.file_content import Rows, table_of
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.credit.book import MOST_SECTORS, check_correlation


def correlation_matrix(
    correlation: float | Rows, in_book: tuple[str, ...], options: ReadOptions
) -> tuple[tuple[str, ...], Floats]:
    """A matrix has the sectors across its top, and may repeat them down its side in any order."""
    if len(in_book) > MOST_SECTORS:
        raise InputError(f"the book has {len(in_book):,} sectors; the limit is {MOST_SECTORS}")
    if not isinstance(correlation, Rows):
        matrix = np.where(np.eye(len(in_book)), 1.0, correlation)
        check_correlation(matrix, in_book, f"correlation = {correlation:g}")
        return in_book, matrix
    table = table_of(correlation, options, in_book, "correlation")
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
