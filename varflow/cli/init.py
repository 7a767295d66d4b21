"""`varflow init`."""

from importlib.resources import files
from pathlib import Path

from varflow.reports.terminal.console import say
from varflow.riskmodels.core.errors import InputError


def init(config: Path = Path("varflow.toml")) -> int:
    """Write a commented configuration, and a `prices` folder beside it.

    Parameters
    ----------
    config
        The file to write, or a folder to write `varflow.toml` in. Nothing is overwritten.
    """
    if config.is_dir() or not config.suffix:
        config = config / "varflow.toml"
    if config.exists():
        raise InputError(f"{config} already exists; move it away, or name another file")
    prices = config.parent / "prices"
    prices.mkdir(parents=True, exist_ok=True)
    config.write_bytes(files("varflow.cli").joinpath("starter.toml").read_bytes())
    command = "varflow run" if config == Path("varflow.toml") else f"varflow run {config}"
    say(f"Wrote {config}. Put daily price files in {prices}/, then: {command}")
    return 0
