"""Maeda's paper on holding periods, table by table."""

from collections.abc import Iterator

from varflow.papers import aggregation, market_tables, model_tables, moving_window, scaling_tables
from varflow.papers.comparison import Comparison, Study
from varflow.papers.square_root_bias import square_root_tables


def reproduce(study: Study) -> Iterator[Comparison]:
    yield from market_tables.statistics_tables(study)
    yield from square_root_tables(study)
    yield from market_tables.hurst_tables(study)
    yield from scaling_tables.book_tables(study)
    yield from model_tables.selection_tables(study)
    yield from aggregation.reproduce(study)
    yield moving_window.normal_table(study)
    yield from moving_window.shape_tables(study)
    yield from moving_window.process_tables(study)
    yield from model_tables.bias_tables(study)
    yield from scaling_tables.appendix_tables(study)
