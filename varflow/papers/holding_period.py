"""Maeda's paper on holding periods: tables 1, 2, 4, 7 and 9–15."""

from collections.abc import Iterator

from varflow.papers import market_tables, moving_window
from varflow.papers.comparison import Comparison, Study
from varflow.papers.square_root_bias import square_root_tables


def reproduce(study: Study) -> Iterator[Comparison]:
    yield from market_tables.statistics_tables(study)
    yield from square_root_tables(study)
    yield from market_tables.scaling_tables(study)
    yield from market_tables.model_tables(study)
    yield moving_window.normal_table(study)
    yield from moving_window.shape_tables(study)
    yield from moving_window.process_tables(study)
