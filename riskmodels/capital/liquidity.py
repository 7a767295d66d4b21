"""Liquidity horizons of a book's factors and positions, and the ES that is adjusted for them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.capital.basel import YEAR, shortfall
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Bools, Floats, Ints, Texts
from varflow.riskmodels.core.remedies import advice
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.base import FactorKind
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.registry import factor_kind
from varflow.riskmodels.factors.risk_classes import (
    HORIZONS,
    RISK_CLASSES,
    RiskClassOverride,
)

ES_LEVEL = 0.975
BASE_HORIZON = HORIZONS[0]
_WEIGHTS = np.diff(HORIZONS, prepend=0) / BASE_HORIZON

RiskClassOverrides = Mapping[tuple[str, str], RiskClassOverride]
"""By a factor's kind and name."""


@dataclass(frozen=True, eq=False)
class Liquidity:
    """A book with the broad class and the horizon of each factor, and the longest horizon that
    each position's remaining life calls for. `depends` is positions by factors."""

    snapshot: Snapshot
    depends: Bools
    classes: Texts
    horizons: Ints
    lives: Ints

    @classmethod
    def of(cls, snapshot: Snapshot, stated: RiskClassOverrides) -> Self:
        depends, factors = (
            snapshot.positions.dependence(snapshot.market),
            snapshot.factor_history.factors.all,
        )
        own = [stated.get((factor.kind, factor.name), RiskClassOverride()) for factor in factors]
        kinds = snapshot.factor_history.factors.kinds
        names = [each.risk_class or kind.risk_class for kind, each in zip(kinds, own, strict=True)]
        for column in [column for column, name in enumerate(names) if not name]:
            beside = np.flatnonzero(depends[depends[:, column]].any(axis=0))
            underlyings = [names[each] for each in beside if kinds[each] is PRICE]
            names[column] = max(
                underlyings, key=lambda name: RISK_CLASSES[name].volatility, default="equity"
            )
        currencies = _currencies(snapshot)
        horizons = [
            _horizon(
                kind,
                name,
                each.liquidity_horizon,
                currencies.get(factor.name, factor.name),
                snapshot,
            )
            for factor, kind, name, each in zip(factors, kinds, names, own, strict=True)
        ]
        classes = np.array([RISK_CLASSES[name].broad for name in names], dtype=object)
        return cls(snapshot, depends, classes, np.array(horizons), _lives(snapshot))

    @cached_property
    def held(self) -> Bools:
        """The factors that the book depends on."""
        return np.asarray(self.depends.any(axis=0))

    def shortfalls(self, moves: Moves, moving: Bools) -> Floats:
        """The 10-day ES of each run of 250 moves, as horizons by runs by series.

        At each horizon, those of the `moving` factors move whose own horizon is at least as long.
        """
        found, before, held = list[Floats](), np.zeros(0, dtype=bool), self.held
        for horizon in HORIZONS:
            factors = moving & held & (self.horizons >= horizon)
            counted = (self.lives >= horizon) & self.depends[:, factors].any(axis=1)
            chosen = np.append(factors, counted)
            if np.array_equal(chosen, before):
                found.append(found[-1])
            elif counted.any():
                pnl = self.snapshot.series_pnl(moves * factors, counted)
                found.append(np.maximum(shortfall(pnl, ES_LEVEL), 0))
            else:
                found.append(np.zeros((len(moves) - YEAR + 1, len(self.snapshot.desks))))
            before = chosen
        return np.array(found)

    def notices(self, stated: RiskClassOverrides) -> Iterator[Notice]:
        name, factors = self.snapshot.name, self.snapshot.factor_history.factors.all
        assumed = []
        raised = []
        least_liquid = []
        for column in np.flatnonzero(self.held):
            factor = factors[column]
            own = stated.get((factor.kind, factor.name), RiskClassOverride())
            if factor_kind(factor.kind) is PRICE and own.risk_class is None:
                assumed.append(factor.name)
            usual = RISK_CLASSES.get(factor_kind(factor.kind).risk_class)
            if usual and usual.finer and not any(own):
                least_liquid.append(factor.name)
            if (own.liquidity_horizon or HORIZONS[-1]) < self.horizons[column]:
                raised.append(f"{factor.name} ({self.horizons[column]} days)")
        if assumed:
            text = f"{name}: capital treats {listed(assumed)} as large-cap equity"
            key = advice("a source's `risk_class`", frames="`risk_classes`")
            yield note("risk_class_assumed", name, f"{text}; {key} says otherwise")
        if least_liquid:
            text = (
                f"{name}: capital gives {listed(list(dict.fromkeys(least_liquid)))} the longest "
                "horizon of credit or commodities; a source's `risk_class` says otherwise"
            )
            yield note("risk_class_assumed", name, text)
        if raised:
            text = f"{name}: `liquidity_horizon` is below the rules' floor, which is used instead"
            yield warning("liquidity_horizon_raised", name, f"{text}, for {listed(raised)}")


def cascade(shortfalls: Floats) -> Floats:
    """The liquidity-adjusted ES, from the five 10-day figures along the first axis."""
    return np.sqrt(sum(weight * es**2 for weight, es in zip(_WEIGHTS, shortfalls, strict=True)))


def _horizon(
    kind: FactorKind, name: str, given: int | None, currency: str, snapshot: Snapshot
) -> int:
    """Return the horizon of the class `name`, or the one that is `given` if the rules allow it."""
    if given is not None:
        name = RISK_CLASSES[name].finer or name
    home = snapshot.factor_history.factors.currency
    return max(kind.liquidity_floor(RISK_CLASSES[name], currency, home), given or 0)


def _currencies(snapshot: Snapshot) -> dict[str, str]:
    """Return the currency of each held symbol and curve."""
    held = snapshot.positions.securities
    curves = snapshot.positions.curve_currencies(snapshot.market)
    return dict(zip(held.symbol, held.currency, strict=True)) | curves


def _lives(snapshot: Snapshot) -> Ints:
    """The shortest horizon that covers each position's life, counted in weekdays."""
    ends, today = snapshot.positions.securities.end_dates(), snapshot.market.date
    days = np.full(len(ends), HORIZONS[-1])
    days[~np.isnat(ends)] = np.busday_count(today + 1, ends[~np.isnat(ends)] + 1)
    return np.take(HORIZONS, np.searchsorted(HORIZONS, days), mode="clip")
