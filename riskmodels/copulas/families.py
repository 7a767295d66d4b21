"""The copula families by name, and their fit to variables that may repeat one another."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.copulas import generators
from varflow.riskmodels.copulas.archimedean import fit_archimedean
from varflow.riskmodels.copulas.base import CopulaFit
from varflow.riskmodels.copulas.elliptical import fit_gaussian, fit_t
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.scenarios.correlation import split_covariance

GENERATORS: Mapping[str, type[generators.Generator]] = {
    "amh": generators.AliMikhailHaq,
    "gumbel_barnett": generators.GumbelBarnett,
    "gumbel": generators.Gumbel,
    "clayton": generators.Clayton,
    "frank": generators.Frank,
    "joe": generators.Joe,
}
FAMILIES: Mapping[str, Callable[[Floats], CopulaFit]] = {
    **{name: partial(fit_archimedean, family) for name, family in GENERATORS.items()},
    "gaussian": fit_gaussian,
    "t": fit_t,
}

MERGED = "the correlation matrix is singular: positions that move as one share a variable"
_AS_ONE = 1 - 1e-8


def too_many(family: str, variables: int) -> str | None:
    """Why the family has no copula of so many variables, if it has none."""
    if variables > 2 and family in GENERATORS and GENERATORS[family].lowest_for_many is None:
        return f"the {family} copula exists for two variables only"
    return None


class Variables(NamedTuple):
    """Position j's score is `signs[j]` times that of variable `sources[j]`. `kept` lists the
    position that stands for each variable."""

    kept: Ints
    sources: Ints
    signs: Floats

    @property
    def merged(self) -> bool:
        return len(self.kept) < len(self.sources)


def distinct_variables(scores: Floats) -> Variables:
    """One variable for positions that move as one, such as two bonds on the same yield: no
    copula has a density for them."""
    correlation = split_covariance(scores @ scores.T)[1]
    firsts = np.argmax(np.abs(correlation) > _AS_ONE, axis=1)
    kept, sources = np.unique(firsts, return_inverse=True)
    return Variables(kept, sources, np.sign(correlation[np.arange(len(scores)), firsts]))
