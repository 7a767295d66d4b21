"""What every section of the configuration shares."""

import unicodedata
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

from varflow.riskmodels.core.bounds import check_horizon, check_level
from varflow.riskmodels.core.errors import InputError


class Section(BaseModel):
    """A table of the file. The loader words unknown keys and any ValueError of a validator."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _composed(name: str) -> str:
    """An accent is one character with its letter, as in the files that are read."""
    return unicodedata.normalize("NFC", name)


def beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if any(char < " " for char in str(path)):
        raise InputError(
            f"{str(path)!r} has a control character; put a path with backslashes in single quotes"
        )
    folder = (info.context or {}).get("folder", Path.cwd())
    return Path(folder, path.expanduser()).absolute()


ConfigPath = Annotated[Path, AfterValidator(beside_the_file)]
Level = Annotated[float, AfterValidator(check_level)]
Horizon = Annotated[int, Field(strict=True), AfterValidator(check_horizon)]
Name = Annotated[str, Field(min_length=1), AfterValidator(_composed)]
