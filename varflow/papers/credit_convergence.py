"""Higo's figures 7, 8, 14 and 15: the split method converges to the plain one's distribution."""

from collections.abc import Iterator, Mapping

import numpy as np

from varflow.papers.comparison import Comparison, Figure
from varflow.reports.figures import percent
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.credit.assessment import Assessor
from varflow.riskmodels.credit.loss_sample import LossSample

_SHARES_OF_PATHS = (0.01, 0.1, 1.0)
_PROBABILITIES = np.array([0.01, 0.1, 0.5, 0.9, 0.99, 0.999])


def convergence_tables(
    number: int, case: str, assessor: Assessor, paper: Mapping[float, Floats]
) -> Iterator[Comparison]:
    """`paper` has its errors in percent after all paths, by ascending threshold and by level."""
    plain = assessor.simulation("skip").sample()
    thresholds = list(paper)
    split = {each: assessor.simulation("split", each).sample() for each in thresholds[:4]}
    figures = list(_approach("plain", plain, plain, assessor, np.zeros(len(assessor.levels))))
    for threshold in thresholds[:3]:
        figures += _approach(f"{threshold:g}", split[threshold], plain, assessor, paper[threshold])
    note = (
        "The paper draws these as curves, so only their ends can be read from it. They settle "
        "within about 1% of the plain method's VaR. ± is the error of a run of that length."
    )
    title = f"Figure {number}: {case}, VaR against the plain method's last, %"
    yield Comparison(title, figures, note, decimals=2)

    exact = plain.quantile(1 - _PROBABILITIES)
    figures = [
        Figure(f"{threshold:g}, {percent(probability)} point", None, 100 * (loss / true - 1))
        for threshold in thresholds[2:4]
        for probability, loss, true in zip(
            _PROBABILITIES, split[threshold].quantile(1 - _PROBABILITIES), exact, strict=True
        )
    ]
    note = (
        "The paper draws the distributions, and gives no numbers. It finds them alike at a "
        "threshold of 0.0001 but for the smallest losses, and visibly apart at 0.0003."
    )
    title = f"Figure {number + 1}: {case}, quantiles of the loss against the plain method's, %"
    yield Comparison(title, figures, note, decimals=1)


def _approach(
    label: str, sample: LossSample, plain: LossSample, assessor: Assessor, ends: Floats
) -> Iterator[Figure]:
    for share in _SHARES_OF_PATHS:
        so_far = LossSample(sample.losses[: round(share * assessor.paths)])
        for level, tail, end in zip(assessor.levels, assessor.tails, ends, strict=True):
            own, last = so_far.figures(tail), plain.figures(tail).var
            yield Figure(
                f"{label}, {len(so_far.losses):,} paths, {percent(level)}",
                end if share == 1 else None,
                100 * (own.var / last - 1),
                100 * own.var_error / last,
            )
