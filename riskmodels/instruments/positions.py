"""Positions, and the one valuation of them: today, and under moves of the market."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Floats, Ints, Texts
from varflow.riskmodels.factors.market import HOME, Market
from varflow.riskmodels.factors.moves import Moves, Path
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.base import Linear
from varflow.riskmodels.instruments.labels import descriptions
from varflow.riskmodels.instruments.registry import SENSITIVITIES
from varflow.riskmodels.instruments.securities import Group, Securities
from varflow.riskmodels.instruments.terms import NUMBER, TEXT


@dataclass(frozen=True, eq=False)
class Positions:
    """Quantities of securities on desks. Every figure is in the book's currency."""

    securities: Securities
    desk: Texts
    quantity: Floats

    @classmethod
    def of(cls, *, desk: Any = "", quantity: Any = None, **terms: Any) -> Self:
        """Build positions from lists or single values, as `Securities.of` takes them."""
        securities = Securities.of(**terms).with_defaults()
        count = len(securities)
        return cls(securities, TEXT.array(count, desk), NUMBER.array(count, quantity))

    def __len__(self) -> int:
        return len(self.quantity)

    def __getitem__(self, rows: Ints | Bools) -> Self:
        return replace(
            self,
            securities=self.securities[rows],
            desk=self.desk[rows],
            quantity=self.quantity[rows],
        )

    def values(self, market: Market) -> Floats:
        return self.quantity * self.securities.values(market)

    def exposures(self, market: Market) -> Floats:
        """Return each position's amount at stake, which is negative for a short."""
        return self.quantity * self.securities.exposures(market)

    def pnl(self, market: Market, moves: Moves, days: int = 0, path: Path | None = None) -> Floats:
        """Return the P&L as scenarios by positions, under moves that take so many trading `days`.

        Where time passes, a position that ends sooner bears only the moves up to its end. The
        `path` gives those, and without one they are `moves` scaled by the root of time.
        """
        until = market.after(days)
        if days < 2 or not until > market.date:
            return self._pnl_until(market, moves, until)
        ends = self.securities.end_dates()
        sooner = [market.after(step) for step in range(1, days)]
        steps = np.where(ends > market.date, np.searchsorted(sooner, ends) + 1, days)
        if (steps == days).all():
            return self._pnl_until(market, moves, until)
        pnl = np.empty((len(moves), len(self)), order="F")
        for step in np.unique(steps).tolist():
            ending = self[steps == step]
            so_far = moves
            if step < days:
                columns = np.flatnonzero(ending.dependence(market).any(axis=0))
                so_far = np.zeros(moves.shape, order="F")
                so_far[:, columns] = (
                    path(step, columns) if path else moves[:, columns] * np.sqrt(step / days)
                )
            pnl[:, steps == step] = ending._pnl_until(market, so_far, market.after(step))
        return pnl

    def sensitivities(self, market: Market) -> dict[str, Floats]:
        """Return each of `SENSITIVITIES`, with 0 where a position has none."""
        found = {name: np.zeros(len(self)) for name in SENSITIVITIES}
        for instrument, rows, terms in self.securities.by_type():
            for name, figures in instrument.sensitivities(terms, market).items():
                found[name][rows] = self.quantity[rows] * figures
        return found

    def dependence(self, market: Market) -> Bools:
        """Return which factors move each position, as positions by factors.

        One that needs a curve depends on all of it, and one that is closed or has ended on nothing.
        """
        factors = market.factors
        depends = np.zeros((len(self), len(factors)), dtype=bool)
        for instrument, rows, terms in self.securities.by_type():
            for need in instrument.needs(terms, factors.currency):
                depends[rows] |= factors.needed(need)
        depends[:, HOME] = False
        depends[(self.securities.end_dates() <= market.date) | (self.quantity == 0)] = False
        return depends

    def curve_currencies(self, market: Market) -> dict[str, str]:
        """Return the currency of each curve that is needed."""
        found: dict[str, str] = {}
        for instrument, _, terms in self.securities.by_type():
            for need in instrument.needs(terms, market.factors.currency):
                if need.kind is RATE and need.by_currency:
                    found |= {
                        x: c for c, x in market.factors.discount_curves.items() if c in need.names
                    }
                elif need.kind is RATE:
                    found |= {x: c for x, c in zip(need.names, terms.currency, strict=True) if x}
        return found

    def _pnl_until(self, market: Market, moves: Moves, until: np.datetime64) -> Floats:
        groups = list(self.securities.by_type())
        if len(groups) == 1:
            return self._pnl(groups[0], market, moves, until)
        pnl = np.empty((len(moves), len(self)), order="F")
        for group in groups:
            pnl[:, group.rows] = self._pnl(group, market, moves, until)
        return pnl

    def _pnl(self, group: Group, market: Market, moves: Moves, until: np.datetime64) -> Floats:
        if until > market.date and not isinstance(group.instrument, Linear):
            pnl = group.instrument.pnl_until(group.terms, market, moves, until)
        else:
            pnl = group.instrument.pnl(group.terms, market, moves)
        pnl *= self.quantity[group.rows]
        if not isinstance(group.instrument, Linear) and not np.isfinite(pnl.sum()):
            # Moves that are NaN stand for a short history, which the caller accounts for.
            failed = ~np.isfinite(pnl[np.isfinite(moves).all(axis=1)]).all(axis=0)
            if failed.any():
                name = descriptions(self.securities[group.rows[failed]])[0]
                raise InputError(f"{name} has no finite P&L in a scenario of {market.date}")
        return pnl
