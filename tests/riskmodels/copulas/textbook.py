"""The Archimedean copulas as textbooks write them, for variables by observations."""

import numpy as np

from varflow.riskmodels.copulas.archimedean import Archimedean
from varflow.riskmodels.copulas.families import GENERATORS

CDF = {
    "clayton": lambda u, t: ((u**-t).sum(0) - len(u) + 1) ** (-1 / t),
    "gumbel": lambda u, t: np.exp(-(((-np.log(u)) ** t).sum(0) ** (1 / t))),
    "joe": lambda u, t: 1 - (1 - (1 - (1 - u) ** t).prod(0)) ** (1 / t),
    "frank": lambda u, t: -np.log1p(np.expm1(-t * u).prod(0) / np.expm1(-t) ** (len(u) - 1)) / t,
    "amh": lambda u, t: (1 - t) / (((1 - t * (1 - u)) / u).prod(0) - t),
    "gumbel_barnett": lambda u, t: u.prod(0) * np.exp(-t * np.log(u).prod(0)),
}
POSITIVE = [("clayton", 2.0), ("gumbel", 2.7), ("joe", 2.2), ("frank", 6.0), ("amh", 0.8)]
NEGATIVE = [("frank", -3.0), ("amh", -0.6), ("gumbel_barnett", 0.5)]
CASES = [(*case, 2) for case in POSITIVE + NEGATIVE] + [(*case, 3) for case in POSITIVE]


def archimedean(family, theta, size=2):
    return Archimedean(GENERATORS[family](theta), size)


def draw(copula, count, seed=0):
    normals = np.random.default_rng(seed).standard_normal((copula.size + 1, count))
    return copula.sample(normals, np.ones(copula.size))


def equicorrelation(size, rho):
    return rho + (1 - rho) * np.eye(size)
