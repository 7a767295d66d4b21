"""The names of the capital figures, and what must be said wherever they are shown."""

from typing import Literal, get_args

CapitalMeasure = Literal[
    "var_10d",
    "stressed_var_10d",
    "basel_2_5",
    "es_10d",
    "es_liquidity_adjusted",
    "es_stressed",
    "imcc",
    "frtb_modellable",
]
MEASURES: tuple[str, ...] = get_args(CapitalMeasure)
LEAST_REDUCED_SHARE = 0.75
LEFT_OUT = (
    "These figures are parts of a capital requirement: the whole also needs the standardised "
    "approach, default and migration risk, and non-modellable risk factors."
)
