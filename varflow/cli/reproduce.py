"""`varflow reproduce`: the source papers' tables, recomputed."""

from importlib import import_module
from pathlib import Path

from varflow.papers.comparison import Study
from varflow.papers.printing import LEGEND, print_comparison
from varflow.reports.terminal.console import console, say
from varflow.riskmodels.core.errors import InputError, unknown

MOST_EFFORT = 100

# Each module in varflow/papers offers `reproduce(study)`, and is imported only if it is asked for.
PAPERS = {
    "monte-carlo": "monte_carlo",
    "holding-period": "holding_period",
    "copula": "copula",
    "credit": "credit",
    "historical-simulation": "historical_simulation",
}


def reproduce(
    paper: str | None = None, *, data: Path | None = None, seed: int = 0, effort: float = 1.0
) -> int:
    """Print a source paper's tables beside ours, with our sampling error.

    Parameters
    ----------
    paper
        monte-carlo, holding-period, copula, credit or historical-simulation. Default: all five.
    data
        A folder of market data. A table that needs a file it lacks says so, and is left out.
    seed
        Seeds every simulation.
    effort
        Scales the simulated repetitions. At 1, a paper takes up to about a minute.
    """
    if paper is not None and paper not in PAPERS:
        raise InputError(unknown("paper", paper, PAPERS))
    if data is not None and not data.is_dir():
        raise InputError(f"--data {data} is not a folder")
    if not 0 < effort <= MOST_EFFORT:
        raise InputError(f"--effort {effort:g} must be above 0 and at most {MOST_EFFORT}")
    study = Study(data, seed, effort)
    say(LEGEND, style="dim")
    for name in PAPERS if paper is None else [paper]:
        console.print()
        say(f"== {name} ==", style="bold")
        for comparison in import_module(f"varflow.papers.{PAPERS[name]}").reproduce(study):
            print_comparison(comparison)
    return 0
