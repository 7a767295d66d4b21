"""The most that a desk's positions can lose, whatever the market does."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.factor_use import FactorUse
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.factors.market import HOME
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.instruments.contract_option import ContractOption
from varflow.riskmodels.instruments.option import Option
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.instruments.stock import Stock

HIGHEST_RISE = 100.0
"""No price is taken to rise further. A finite figure lets a small short change a limit a little."""


class _Traits(NamedTuple):
    """Arrays by security. `side` is 1 for a call, −1 for a put and 0 for anything else. Those that
    `offsets` marks are added up with the others on their `underlying` column and currency."""

    side: Floats
    underlying: Ints
    is_on_a_price: Bools
    offsets: Bools


class _Payoffs(NamedTuple):
    """Positions that end up worth `size` times s, or times max(`side`·(s − `strike`), 0) for an
    option, when their price is s times today's. A share has a `side` of 1 and a `strike` of 0."""

    group: Ints
    size: Floats
    side: Floats
    strike: Floats


def largest_losses(book: Book, entries: Ints, day: Ints, exposure: Floats, days: Ints) -> Floats:
    """Return the most that some priced entries can lose, on each of the consecutive `days`.

    Shares, futures and options on one price offset each other, expiry by expiry: together they can
    lose their value, and whatever they could come to owe. Anything else stands alone. It can lose
    its value if it is an asset, and has no real limit if it is a debt or a swap.
    """
    use = book.factor_use
    held = book.holdings.security[entries]
    traits = _traits(use)
    is_option = traits.side[held] != 0
    value = exposure.copy()
    valued = ~use.linear[held]
    value[valued] = book.measured(Securities.values, entries[valued], day[valued])

    is_relative = book.factor_history.factors.is_relative[use.price[held]]
    is_asset = np.where(valued, np.isclose(value, exposure, 1e-9, 0), is_relative)
    is_asset |= valued & traits.is_on_a_price[held]
    factors = book.factor_history.factors
    may_turn_negative = np.array([kind.is_price for kind in factors.kinds]) & ~factors.is_relative
    is_asset &= (use.uses @ may_turn_negative.astype(float) == 0)[held]
    is_at_risk = ~use.riskless[held] & (exposure != 0)
    is_unlimited = is_at_risk & ~is_option & ~is_asset
    losses = np.bincount(day - days[0], HIGHEST_RISE * np.abs(exposure) * is_unlimited, len(days))

    rows = np.flatnonzero(is_at_risk & ~is_unlimited)
    day = day[rows]
    held = held[rows]
    exposure = exposure[rows]
    is_option = is_option[rows]
    price = book.factor_history.levels[day, traits.underlying[held]]
    has_strike = is_option & traits.offsets[held]
    strike = np.where(has_strike, book.securities.term("strike")[held] / price, 0.0)
    group, first = _groups(use, traits, held, day)
    owed = _most_owed(_Payoffs(group, exposure, np.where(is_option, traits.side[held], 1), strike))
    # A debt in another currency grows with that currency.
    owed[use.fx[held[first]] != HOME] *= HIGHEST_RISE
    worth = np.bincount(group, np.where(is_option, value[rows], exposure), len(first))
    limited = np.bincount(day[first] - days[0], np.maximum(worth + owed, 0), len(days))
    return np.asarray(losses + limited, dtype=float)


def _traits(use: FactorUse) -> _Traits:
    count = len(use.securities)
    traits = _Traits(
        np.zeros(count), use.price.copy(), np.zeros(count, bool), np.zeros(count, bool)
    )
    sound = np.flatnonzero(use.errors == "")
    for instrument, rows, terms in use.securities[sound].by_type():
        own = sound[rows]
        traits.is_on_a_price[own] = instrument.symbol_kind is PRICE
        # A future abroad hedges a share's price, and not its currency.
        traits.offsets[own] = use.linear[own] & (use.fx[own] == HOME) | isinstance(
            instrument, (Stock, Option)
        )
        if isinstance(instrument, ContractOption):
            # It stands alone, as a call with no strike: it can lose its premium, or without limit.
            traits.side[own] = 1
            traits.offsets[own] = False
        elif isinstance(instrument, Option):
            traits.side[own] = terms.sign
            traits.underlying[own] = use.factor_history.factors.columns(
                instrument.underlying(terms)
            )
    return traits


def _groups(use: FactorUse, traits: _Traits, held: Ints, day: Ints) -> tuple[Ints, Ints]:
    """Return the group of each entry, and the first entry of each group. Shares and futures go
    with the options that expire first."""
    columns = len(use.factor_history.factors)
    alone = -1 - np.arange(len(use.securities))
    markets = np.where(traits.offsets, traits.underlying * columns + use.fx, alone)
    key = day * len(markets) + np.unique(markets, return_inverse=True)[1][held]
    is_option = traits.side[held] != 0
    if is_option.any():
        key = np.unique(key, return_inverse=True)[1]
        ends = np.unique(use.ends[held[is_option]], return_inverse=True)[1]
        soonest = np.full(key.max() + 1, len(ends))
        np.minimum.at(soonest, key[is_option], ends)
        expiry = soonest[key]
        expiry[is_option] = ends
        key = key * (len(ends) + 1) + expiry
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    return group, first


def _most_owed(payoffs: _Payoffs) -> Floats:
    """Return how far below zero each group's payoff can go. That is at a strike, or at an end."""
    group, size, side, strike = payoffs
    # A put is a call and the strike in cash, less the share.
    puts = np.where(side < 0, size, 0.0)
    at_zero = np.bincount(group, puts * strike)
    slope = -np.bincount(group, puts)
    at_top = np.bincount(group, size * np.maximum(side * (HIGHEST_RISE - strike), 0))
    lowest = np.minimum(np.minimum(at_zero, at_top), 0.0)
    if strike.any():
        calls = pd.DataFrame({"size": size, "paid": size * strike}).iloc[np.argsort(strike)]
        below = calls.groupby(group[calls.index]).cumsum().sort_index()
        earned = strike * (slope[group] + below["size"].to_numpy()) - below["paid"].to_numpy()
        np.minimum.at(lowest, group, at_zero[group] + earned)
    return -lowest
