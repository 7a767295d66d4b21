"""Molina Barreto and Ishimura's tables 1 to 4: CCVaR of the FTSE 100 and the Euro STOXX 50."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from varflow.papers.comparison import Comparison, Figure, Study
from varflow.papers.markets import MissingMarket, market_levels
from varflow.riskmodels.copulas.archimedean import Archimedean
from varflow.riskmodels.copulas.base import SCORE_GRID, Copula, CopulaFit
from varflow.riskmodels.copulas.ccvar import ccvar, errors_by_loss_score, independence
from varflow.riskmodels.copulas.families import FAMILIES, GENERATORS
from varflow.riskmodels.copulas.margins import loss_scores
from varflow.riskmodels.core.numerics import Floats, generator
from varflow.riskmodels.marginals.diagnostics import fit_diagnostics
from varflow.riskmodels.marginals.fit import PERCENT, RollingFit
from varflow.riskmodels.marginals.parameters import CONST, NU, PHI
from varflow.riskmodels.marginals.rolling import fit_rolling
from varflow.riskmodels.marginals.spec import Distribution, ModelSpec
from varflow.riskmodels.marginals.statistics import shape

FIRST_DAY, LAST_DAY = "2017-09-09", "2022-09-02"
INDICES = ("FTSE100", "EUROSTOXX50")
MARGINS: tuple[Distribution, ...] = ("normal", "t", "skewt")
LEVELS = (0.95, 0.99)

_STATISTICS = ("mean", "deviation", "minimum", "median", "maximum", "kurtosis", "skewness")
_TABLE_1 = (
    (0.0010, 1.1116, -8.6668, -0.0523, 11.5124, 18.4289, 1.1391),
    (-0.0113, 1.0753, -7.6518, -0.0704, 11.5021, 18.7375, 1.3201),
)
# By index, then by MARGINS.
_PARAMETERS = ("Const", "y[1]", "omega", "alpha[1]", "beta[1]")
_NAMES = {
    "normal": _PARAMETERS,
    "t": (*_PARAMETERS, "nu"),
    "skewt": (*_PARAMETERS, "eta", "lambda"),
}
_TABLE_2 = (
    (
        (-0.018794, -0.029458, 0.055674, 0.14436, 0.80441, 3405),
        (-0.049112, 0.049491, 0.044912, 0.1482, 0.82105, 4.4947, 3289),
        (-0.0117, -0.0616, 0.0402, 0.1388, 0.8342, 4.7713, 0.1537, 3275),
    ),
    (
        (-0.065006, -0.041727, 0.059705, 0.20845, 0.74719, 3311),
        (-0.086856, -0.06474, 0.042663, 0.21983, 0.7755, 4.0963, 3178),
        (-0.0477, -0.0814, 0.0372, 0.1967, 0.7946, 4.5297, 0.1742, 3161),
    ),
)
# By MARGINS: θ and the log-likelihood, which the paper prints negated.
_TABLE_3 = {
    "amh": ((0.9985, 415.7783), (0.999, 372.3306), (0.999, 448.5727)),
    "gumbel_barnett": ((1.06e-5, -0.0085), (1e-5, -0.0047), (1.05e-5, -0.0095)),
    "gumbel": ((2.7085, 810.4336), (3.512, 891.9042), (2.8068, 846.1839)),
}
# By MARGINS, then by LEVELS.
_MCVAR = ((2.578, 3.2585), (4.3622, 6.9453), (3.3209, 5.2946))
_CCVAR = {
    "amh": ((2.5755, 3.2581), (4.3541, 6.9431), (3.3146, 5.2929)),
    "gumbel_barnett": _MCVAR,
    "gumbel": ((2.5202, 3.21), (4.0575, 6.5194), (3.1602, 5.0785)),
}
_OTHER_SERIES = (
    "The paper's second series is not the Euro STOXX 50 that we have: it is calmer (table 1) and "
    "closer to the FTSE 100."
)

Fits = Mapping[Distribution, Sequence[RollingFit]]
"""By margins, then by index."""


def reproduce(study: Study) -> Iterator[Comparison]:
    yield _table_4_from_the_papers_parameters()
    try:
        markets = [market_levels(study, name, FIRST_DAY, LAST_DAY)[FIRST_DAY:] for name in INDICES]
    except MissingMarket as missing:
        yield Comparison("Tables 1 to 4: FTSE 100 and Euro STOXX 50", [], str(missing))
        return
    yield _table_1(markets)
    common = np.diff(np.log(pd.concat(markets, axis=1, join="inner").to_numpy()), axis=0).T
    last = np.array([common.shape[1] - 1])
    fits = {
        law: [fit_rolling(each, last, ModelSpec("ar", "garch", law), len(each)) for each in common]
        for law in MARGINS
    }
    yield _table_2(fits)
    scores = [np.concatenate([loss_scores(fit, np.array([0])) for fit in fits[m]]) for m in MARGINS]
    copulas = {family: [FAMILIES[family](each) for each in scores] for family in _TABLE_3}
    yield _table_3(copulas, scores)
    yield _table_4(copulas, fits)


def _values(copula: Copula, losses: Floats) -> Floats:
    """CCVaR by level, of equal weights on two losses. A closed form draws nothing."""
    found = ccvar(copula, losses / 2, 1 - np.array(LEVELS), generator(0))
    return np.array([estimate.value for estimate in found])


def _by_level(label: str, paper: Sequence[float], ours: Floats) -> list[Figure]:
    return [Figure(f"{label}, {b}", p, o) for b, p, o in zip(LEVELS, paper, ours, strict=True)]


def _table_4_from_the_papers_parameters() -> Comparison:
    standard = np.array([SCORE_GRID, SCORE_GRID])
    deviation, mean = np.polyfit(_values(independence(2), standard), _MCVAR[0], 1)
    figures = []
    for family, rows in _TABLE_3.items():
        ours = _values(Archimedean(GENERATORS[family](rows[0][0])), mean + deviation * standard)
        figures += _by_level(f"CCVaR, {family}", _CCVAR[family][0], ours)
    note = (
        f"The paper's θ, with the mean ({mean:.3f}) and deviation ({deviation:.3f}) that its two "
        "MCVaR figures imply. Gumbel lies below MCVaR here, against the paper's example 3."
    )
    return Comparison("Table 4 from the paper's own parameters: normal margins", figures, note, 4)


def _table_1(markets: Sequence[pd.Series]) -> Comparison:
    figures = []
    for name, closes, paper in zip(INDICES, markets, _TABLE_1, strict=True):
        losses = -PERCENT * np.diff(np.log(closes.to_numpy()))
        low, median, high = np.percentile(losses, [0, 50, 100])
        ours = (losses.mean(), losses.std(ddof=1), low, median, high, *shape(losses)[::-1])
        cells = zip(_STATISTICS, paper, ours, strict=True)
        figures += [Figure(f"{name}, {label}", a, float(b)) for label, a, b in cells]
    note = (
        "The paper calls these returns, but their signs are those of losses. Its second series "
        "cannot be the Euro STOXX 50 that we have, whose extremes and deviation are larger."
    )
    return Comparison(f"Table 1: daily losses in %, {FIRST_DAY} to {LAST_DAY}", figures, note, 4)


def _table_2(fits: Fits) -> Comparison:
    figures = []
    for index, name in enumerate(INDICES):
        for law, paper in zip(MARGINS, _TABLE_2[index], strict=True):
            rows = fit_diagnostics(fits[law][index], np.datetime64(LAST_DAY)).set_index("statistic")
            for key, printed in zip((*_NAMES[law], "aic"), paper, strict=True):
                # The paper models losses, and we model returns.
                value = rows.loc[key, "value"] * (-1 if key in ("Const", "lambda") else 1)
                error = None if key == "aic" else rows.loc[key, "std_error"]
                figures.append(Figure(f"{name}, {law}, {key}", printed, value, error))
    note = (
        "Errors are the estimates' standard errors. We fit the days on which both markets traded, "
        "so our AIC counts fewer days. The paper's positive y[1] for the FTSE 100 with t errors "
        f"looks like a lost minus sign. {_OTHER_SERIES}"
    )
    return Comparison("Table 2: AR(1)-GARCH(1,1) margins of the losses", figures, note)


def _table_3(copulas: Mapping[str, Sequence[CopulaFit]], scores: Sequence[Floats]) -> Comparison:
    figures = []
    for family, rows in _TABLE_3.items():
        for law, (theta, loglik), fit, own in zip(
            MARGINS, rows, copulas[family], scores, strict=True
        ):
            error = None if fit.at_limit else fit.copula.standard_errors(own)[0]
            figures.append(Figure(f"{family}, {law}, θ", theta, fit.copula.theta, error))
            figures.append(Figure(f"{family}, {law}, log-likelihood", loglik, fit.loglik))
    note = (
        f"{_OTHER_SERIES} So its Gumbel θ and likelihoods are higher. It prints log-likelihoods "
        "negated, and does not define its distances closely enough to recompute them."
    )
    return Comparison("Table 3: copula parameters", figures, note)


def _last_days_returns(fit: RollingFit) -> Floats:
    """By loss score, the returns that the paper's table 4 rests on.

    It takes the mean and σ of the sample's last day, and not those forecast for the next. It also
    multiplies σ by a Student t that is not scaled to unit variance.
    """
    constant, phi, nu = fit.parameters[0, [CONST, PHI, NU]]
    mean = constant + phi * fit.returns[-2]
    sigma = (fit.returns[-1] - mean) / fit.residuals(1)[0, 0]
    widening = np.sqrt(nu / (nu - 2)) if fit.spec.distribution == "t" else 1.0
    return mean + sigma * widening * errors_by_loss_score(fit.laws)


def _table_4(copulas: Mapping[str, Sequence[CopulaFit]], fits: Fits) -> Comparison:
    figures = []
    for k, law in enumerate(MARGINS):
        losses = -PERCENT * np.array([_last_days_returns(fit) for fit in fits[law]])
        figures += _by_level(f"{law}, MCVaR", _MCVAR[k], _values(independence(2), losses))
        for family, paper in _CCVAR.items():
            ours = _values(copulas[family][k].copula, losses)
            figures += _by_level(f"{law}, CCVaR, {family}", paper[k], ours)
    note = (
        f"As the paper appears to, we take the mean and σ of {LAST_DAY} itself, and a Student t "
        "that is not scaled to unit variance. A run does neither: it forecasts the next day, and "
        f"an unscaled t overstates the risk by a third. {_OTHER_SERIES}"
    )
    return Comparison("Table 4: MCVaR and CCVaR of equal weights, in %", figures, note)
