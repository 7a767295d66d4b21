"""Every copula family under every law of the margins, on a book's last day."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd

from varflow.riskmodels.analysis.common import NoTable, TableNotices, latest_fits
from varflow.riskmodels.books.constant import constant_amounts_of
from varflow.riskmodels.copulas.base import SCORE_GRID, Copula
from varflow.riskmodels.copulas.ccvar import Estimate, ccvar, errors_by_loss_score, independence
from varflow.riskmodels.copulas.families import FAMILIES, MERGED, distinct_variables, too_many
from varflow.riskmodels.copulas.margins import loss_scores
from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, generator
from varflow.riskmodels.instruments.stock import Stock
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.spec import Distribution, ModelSpec
from varflow.riskmodels.scenarios.correlation import REPAIRED

SHORTS = "CCVaR has no meaning with a short position, which gains when every market falls together"
AT_LIMIT = "the likelihood is highest at the limit of a parameter's range"
TOO_RARE = "so many positions are too seldom in the tail together for a simulated CCVaR"
OPPOSED = "CCVaR has no meaning where positions move exactly against each other"
FIGURES = (
    *("theta", "std_error", "nu", "nu_std_error", "loglik", "aic"),
    *("tail_distance", "ccvar", "ccvar_error", "mcvar"),
)


def compare_copulas(history: History, settings: Settings, notices: TableNotices) -> pd.DataFrame:
    """Rows of the `copulas` table, in currency."""
    book = constant_amounts_of(history)
    if len(book.names) < 2:
        raise NoTable("a copula needs at least two positions", expected=True)
    if (book.amounts < 0).any():
        notices.note("no_ccvar", SHORTS)
    rows, series = [], dict(zip(book.names, book.log_returns.T, strict=True))
    for margins in get_args(Distribution):
        fits = latest_fits(series, ModelSpec("ar", "garch", margins), settings, notices)
        stand_ins = [name for name, fit in zip(book.names, fits, strict=True) if fit.fallbacks]
        notes = [f"the margin of {name} is a fallback" for name in stand_ins]
        for row in family_rows(fits, book.amounts * history.exposure, settings, notes):
            rows.append({"margins": margins, **row})
    return pd.DataFrame(rows)


def family_rows(
    fits: Sequence[RollingFit], amounts: Floats, settings: Settings, notes: Sequence[str] = ()
) -> Iterator[dict[str, Any]]:
    """A row for each family and level, given each position's margin as fitted on one day."""
    every_score = np.concatenate([loss_scores(fit, np.array([0])) for fit in fits])
    variables = distinct_variables(every_score)
    scores, tails = every_score[variables.kept], settings.tails
    if len(scores) < 2:
        raise NoTable("the positions move as one, so there is no copula to fit", expected=True)
    objection = SHORTS if (amounts < 0).any() else OPPOSED if (variables.signs < 0).any() else None
    losses = np.zeros((len(scores), len(SCORE_GRID)))
    for fit, amount, source in zip(fits, amounts, variables.sources, strict=True):
        log_returns = fit.mean[0] + fit.sigma[0] * errors_by_loss_score(fit.laws)
        losses[source] -= amount * Stock().growth(log_returns, np.zeros(1))

    def conditional(copula: Copula) -> list[Estimate]:
        if objection:
            return [Estimate(np.nan, np.nan)] * len(tails)
        return ccvar(copula, losses, tails, generator(settings.seed, "ccvar"))

    mcvars = conditional(independence(len(scores)))
    for family, fit_copula in FAMILIES.items():
        if reason := too_many(family, len(scores)):
            blank = dict.fromkeys(FIGURES, np.nan) | {"family": family, "note": reason}
            yield from (blank | {"level": level} for level in settings.levels)
            continue
        fitted = fit_copula(scores)
        copula = fitted.copula
        no_errors = fitted.repaired or (fitted.at_limit and np.isnan(fitted.nu))
        error, nu_error = (np.nan, np.nan) if no_errors else copula.standard_errors(scores)
        distances = tail_distances(copula, scores, tails, generator(settings.seed, "diagonal"))
        flags = {AT_LIMIT: fitted.at_limit, REPAIRED: fitted.repaired, MERGED: variables.merged}
        remarks = [*notes, *(remark for remark, applies in flags.items() if applies)]
        by_level = zip(settings.levels, distances, conditional(copula), mcvars, strict=True)
        for level, distance, estimate, mcvar in by_level:
            missing = [objection or TOO_RARE] if np.isnan(estimate.value) else []
            figures = (copula.theta, error, fitted.nu, nu_error, fitted.loglik, fitted.aic)
            yield {
                **dict(zip(FIGURES, (*figures, distance, *estimate, mcvar.value), strict=True)),
                "family": family,
                "level": level,
                "note": "; ".join([*remarks, *missing]) or None,
            }


def tail_distances(
    copula: Copula, scores: Floats, tails: Floats, random: np.random.Generator
) -> list[float]:
    """The root mean square of C(t, …, t) less the empirical copula, over t = k/n from β up.

    It is NaN for a tail that holds less than one observation.
    """
    count = scores.shape[1]
    highest_rank = np.sort((scores.argsort(axis=1).argsort(axis=1) + 1).max(axis=0))
    widths = np.floor(np.round(count * tails, 9)).astype(int)
    ranks = count - np.arange(1, widths.max() + 1)
    empirical = np.searchsorted(highest_rank, ranks, side="right") / count
    squares = (copula.diagonal(ranks / count, random) - empirical) ** 2
    return [float(np.sqrt(squares[:width].mean())) if width else np.nan for width in widths]
