"""Liquidity horizons of a book's factors and positions, and the ES that is adjusted for them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from varflow.riskmodels.books.snapshot import Snapshot, series_pnl
from varflow.riskmodels.capital.basel import YEAR, shortfall
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.market import Factor, Moves
from varflow.riskmodels.factors.risk_classes import (
    HORIZONS,
    LIQUID_CURRENCIES,
    LIQUID_RATES,
    RISK_CLASSES,
    RiskClassOverride,
)
from varflow.riskmodels.instruments.dependence import dependence, end_dates
from varflow.riskmodels.instruments.positions import Texts

ES_LEVEL = 0.975
BASE_HORIZON = HORIZONS[0]
_WEIGHTS = np.diff(HORIZONS, prepend=0) / BASE_HORIZON
_DEFAULT_CLASSES = {"price": "equity", "volatility": "equity", "fx": "fx", "rate": "interest_rate"}
_LESS_LIQUID = 20

RiskClassOverrides = Mapping[tuple[str, str], RiskClassOverride]
"""By a factor's kind and name."""


@dataclass(frozen=True, eq=False)
class Liquidity:
    """A book with the broad class and the horizon of each factor, and the longest horizon that
    each position's remaining life calls for. `depends` is positions by factors."""

    book: Snapshot
    depends: Bools
    classes: Texts
    horizons: Ints
    lives: Ints

    @classmethod
    def of(cls, book: Snapshot, stated: RiskClassOverrides) -> Self:
        depends, factors = dependence(book.positions, book.market), book.factor_history.factors.all
        own = [stated.get((factor.kind, factor.name), RiskClassOverride()) for factor in factors]
        names = [
            each.risk_class or _DEFAULT_CLASSES[f.kind]
            for f, each in zip(factors, own, strict=True)
        ]
        for column, factor in enumerate(factors):
            if factor.kind == "volatility" and own[column].risk_class is None:
                beside = np.flatnonzero(depends[depends[:, column]].any(axis=0))
                underlyings = [names[each] for each in beside if factors[each].kind == "price"]
                names[column] = max(
                    underlyings, key=lambda name: RISK_CLASSES[name].volatility, default="equity"
                )
        currencies = _curve_currencies(book)
        horizons = [
            _horizon(factor, name, each.liquidity_horizon, book, currencies)
            for factor, name, each in zip(factors, names, own, strict=True)
        ]
        classes = np.array([RISK_CLASSES[name].broad for name in names], dtype=object)
        return cls(book, depends, classes, np.array(horizons), _lives(book))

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
                pnl = series_pnl(self.book, moves * factors, counted)
                found.append(np.maximum(shortfall(pnl, ES_LEVEL), 0))
            else:
                found.append(np.zeros((len(moves) - YEAR + 1, len(self.book.desks))))
            before = chosen
        return np.array(found)

    def notices(self, stated: RiskClassOverrides) -> Iterator[Notice]:
        name, factors = self.book.name, self.book.factor_history.factors.all
        assumed, raised = [], []
        for column in np.flatnonzero(self.held):
            factor = factors[column]
            own = stated.get((factor.kind, factor.name), RiskClassOverride())
            if factor.kind == "price" and own.risk_class is None:
                assumed.append(factor.name)
            if (own.liquidity_horizon or HORIZONS[-1]) < self.horizons[column]:
                raised.append(f"{factor.name} ({self.horizons[column]} days)")
        if assumed:
            text = f"{name}: capital treats {listed(assumed)} as large-cap equity"
            yield note(
                "risk_class_assumed", name, f"{text}; a source's `risk_class` says otherwise"
            )
        if raised:
            text = f"{name}: `liquidity_horizon` is below the rules' floor, which is used instead"
            yield warning("liquidity_horizon_raised", name, f"{text}, for {listed(raised)}")


def cascade(shortfalls: Floats) -> Floats:
    """The liquidity-adjusted ES, from the five 10-day figures along the first axis."""
    return np.sqrt(sum(weight * es**2 for weight, es in zip(_WEIGHTS, shortfalls, strict=True)))


def _horizon(
    factor: Factor, name: str, given: int | None, book: Snapshot, currencies: Mapping[str, str]
) -> int:
    """The class's horizon, or the one that is `given` if the rules allow it."""
    if given is not None:
        name = RISK_CLASSES[name].finer or name
    home, risk_class = book.factor_history.factors.currency, RISK_CLASSES[name]
    floor = risk_class.volatility if factor.kind == "volatility" else risk_class.level
    if factor.kind == "fx" and not {factor.name, home} <= LIQUID_CURRENCIES:
        floor = max(floor, _LESS_LIQUID)
    if factor.kind == "rate" and currencies.get(factor.name) not in {home, *LIQUID_RATES}:
        floor = max(floor, _LESS_LIQUID)
    return max(floor, given or 0)


def _curve_currencies(book: Snapshot) -> dict[str, str]:
    discounting = {
        curve: each for each, curve in book.factor_history.factors.discount_curves.items()
    }
    return dict(zip(book.positions.symbol, book.positions.currency, strict=True)) | discounting


def _lives(book: Snapshot) -> Ints:
    """The shortest horizon that covers each position's life, counted in weekdays."""
    ends, today = end_dates(book.positions), book.market.date
    days = np.full(len(ends), HORIZONS[-1])
    days[~np.isnat(ends)] = np.busday_count(today + 1, ends[~np.isnat(ends)] + 1)
    return np.take(HORIZONS, np.searchsorted(HORIZONS, days), mode="clip")
