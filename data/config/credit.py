"""A `[[credit]]` book."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from varflow.data.config.base import ConfigPath, Level, Name
from varflow.data.config.forecasting import Choices
from varflow.data.config.locations import Located, Location
from varflow.data.config.sources import ReadOptions
from varflow.riskmodels.core.errors import InputError, unknown

Method = Literal["skip", "importance", "split", "plain", "asrf", "granularity", "pykhtin"]
Threshold = Annotated[float, Field(ge=0, le=1)]

LOAN_FIELDS = ("obligor", "ead", "pd", "lgd", "r", "sector", "rating")
FEWEST_PATHS, MOST_PATHS = 100, 50_000_000


class CreditModel(ReadOptions):
    """How a book is read and assessed."""

    methods: Choices[Method] = ("skip",)
    paths: int = Field(default=1_000_000, ge=FEWEST_PATHS, le=MOST_PATHS)
    levels: Choices[Level] = (0.95, 0.99, 0.999)
    columns: dict[str, str] = Field(default_factory=dict)
    sector_columns: tuple[str, ...] = ()
    merge_spellings: bool = False
    r: float | None = Field(default=None, ge=0, lt=1)
    threshold: Threshold = 1e-4
    sweep: tuple[Threshold, ...] = (3e-5, 5e-5, 1e-4, 3e-4, 5e-4, 1e-3)

    @field_validator("columns")
    @classmethod
    def _known_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        for field in columns:
            if field not in LOAN_FIELDS:
                raise InputError(unknown("field", field, LOAN_FIELDS))
        return columns


class CreditBook(CreditModel, Located):
    """`ratings` is a file or a table of PDs; `correlation` a file, or one figure for all."""

    name: Name
    path: Location
    ratings: dict[str, float] | ConfigPath | None = None
    correlation: float | ConfigPath | None = None
