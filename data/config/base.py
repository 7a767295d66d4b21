"""What every section of the configuration shares."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

from varflow.riskmodels.core.bounds import check_horizon, check_level


class Section(BaseModel):
    """A table of the file. The loader words unknown keys and any ValueError of a validator."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    return Path(folder, path.expanduser()).absolute()


ConfigPath = Annotated[Path, AfterValidator(_beside_the_file)]
Level = Annotated[float, AfterValidator(check_level)]
Horizon = Annotated[int, Field(strict=True), AfterValidator(check_horizon)]
Name = Annotated[str, Field(min_length=1)]
