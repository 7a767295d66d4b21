"""What the backtests need of a stretch of days. The tallies of two stretches add up."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from varflow.riskmodels.core import scores
from varflow.riskmodels.core.numerics import Bools, Floats, Ints

LEAST_MARGIN = 1e-9


class Totals(NamedTuple):
    """Sums over the days that have a VaR and an outcome, of which there are `n` among `days`.

    `es_n` of them have a positive ES too, and the last three sums are over those. A day's margin
    is (es − var)/es.
    """

    days: float
    n: float
    quantile_loss: float
    lopez: float
    es_n: float
    fz_loss: float
    margin: float
    margin_squared: float


class Tally(NamedTuple):
    """A record's `totals` and its exceptions, as places among the `n` days that count.

    `es_exceptions` are places among the days with a positive ES, and each has its loss over that
    day's ES in `excesses`, and that day's margin in `margins`.
    """

    totals: Totals
    exceptions: Ints
    es_exceptions: Ints
    excesses: Floats
    margins: Floats

    @classmethod
    def of(
        cls, realized: Floats, var: Floats, es: Floats, level: float, exposure: float | Floats
    ) -> Self:
        """The tally of consecutive days, which hold NaN where they have no figure."""
        days, scored = len(var), ~np.isnan(realized + var)
        realized, var, es, exposure = _on_days(scored, realized, var, es, exposure)
        n, exceptions = len(var), np.flatnonzero(realized < -var)
        loss = scores.quantile_losses(realized, var, level).sum()
        lopez = n * scores.lopez(realized, var, exposure) if n else 0.0

        realized, var, es, exposure = _on_days(es > 0, realized, var, es, exposure)
        es_n, hits = len(es), np.flatnonzero(realized < -var)
        fz = es_n * scores.fissler_ziegel_loss(realized, var, es, level, exposure) if es_n else 0.0
        margins = np.maximum(1 - var / es, LEAST_MARGIN)
        totals = Totals(days, n, loss, lopez, es_n, fz, margins.sum(), (margins**2).sum())
        return cls(totals, exceptions, hits, -realized[hits] / es[hits], margins[hits])

    def then(self, later: "Tally") -> "Tally":
        """The tally of this stretch followed by another."""
        return Tally(
            Totals(*(own + other for own, other in zip(self.totals, later.totals, strict=True))),
            np.concatenate([self.exceptions, later.exceptions + int(self.totals.n)]),
            np.concatenate([self.es_exceptions, later.es_exceptions + int(self.totals.es_n)]),
            np.concatenate([self.excesses, later.excesses]),
            np.concatenate([self.margins, later.margins]),
        )


def packed(tallies: Sequence[Tally]) -> dict[str, np.ndarray]:
    """Many tallies as a few arrays, for keeping."""
    arrays = {"totals": np.array([each.totals for each in tallies], dtype=float)}
    for name in Tally._fields[1:]:
        parts = [getattr(each, name) for each in tallies]
        arrays[name] = np.concatenate(parts)
        arrays[f"{name} ends"] = np.cumsum([len(part) for part in parts])
    return arrays


def unpacked(arrays: Mapping[str, np.ndarray]) -> list[Tally]:
    """The tallies that were `packed`."""
    lists = (np.split(arrays[name], arrays[f"{name} ends"][:-1]) for name in Tally._fields[1:])
    return [
        Tally(Totals(*totals), *parts)
        for totals, *parts in zip(arrays["totals"].tolist(), *lists, strict=True)
    ]


def _on_days(
    days: Bools, realized: Floats, var: Floats, es: Floats, exposure: float | Floats
) -> tuple[Floats, Floats, Floats, float | Floats]:
    if days.all():
        return realized, var, es, exposure
    exposure = exposure[days] if isinstance(exposure, np.ndarray) else exposure
    return realized[days], var[days], es[days], exposure
