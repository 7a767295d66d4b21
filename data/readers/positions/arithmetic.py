"""Quantity × price × a round factor = value, which shows a table's columns and multipliers."""

from collections.abc import Container, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Floats

ROLES = ("quantity", "price", "market_value")

_SLACK = 0.006  # a price is shown with fewer digits than it is held in
_FEWEST_SCALED = 3
_SAME_RATE = 0.002
_FACTORS = (-4, -2, 0, 2)  # per 10,000 units, per 100 of face or in pence, plain, and options


class Product(NamedTuple):
    """Three columns, by their places, and the share of rows in which they multiply out."""

    quantity: int
    price: int
    market_value: int
    share: float


def product_columns(
    figures: Mapping[int, Floats], fixed: Mapping[str, int], in_one_currency: Container[int] = ()
) -> Product | None:
    """Return the columns of quantity, price and value, of which some may be `fixed` already.

    `figures` has a sample of each column that is fixed or could be one of them. A value that
    is `in_one_currency` is preferred to the same value in each row's own.
    """
    free = [place for place in figures if place not in fixed.values()]
    choices = [[fixed[role]] if role in fixed else free for role in ROLES]
    found = [
        Product(places[0], places[1], places[2], share)
        for places in product(*choices)
        if len(set(places)) == 3 and (share := _share(*(figures[each] for each in places))) > 0.5
    ]
    if not found:
        return None
    best = max(each.share for each in found)
    likely = [each for each in found if each.share > best - 0.25]
    # The day's change times the quantity is a product too, but a small one.
    sizes = {each: np.nansum(np.abs(figures[each.market_value])) for each in likely}
    likely = [each for each in likely if sizes[each] > 0.05 * max(sizes.values())]

    def merit(each: Product) -> tuple[float, ...]:
        quantity = figures[each.quantity]
        return (
            _shows_a_gain(each, likely, figures),
            round(each.share, 1),
            sum(
                other.quantity == each.quantity or other.price == each.quantity for other in likely
            ),
            float(np.mean(quantity == np.round(quantity))),
            each.market_value,
            -each.quantity,
        )

    chosen = max(likely, key=merit)
    converted = (x for x in found if x[:2] == chosen[:2] and x.market_value in in_one_currency)
    return chosen if chosen.market_value in in_one_currency else next(converted, chosen)


def _share(quantity: Floats, price: Floats, value: Floats) -> float:
    """Return the share of rows that multiply out, by a round factor or a shared exchange rate."""
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(value / (quantity * price)))
    # A price of 1 proves nothing, since any two equal columns would pass.
    logs = logs[np.isfinite(logs) & (np.abs(price) != 1)]
    is_round = (np.abs(logs[:, None] - np.log(10) * np.array(_FACTORS)) < _SLACK).any(axis=1)
    # With several factors to choose from, a row or two of round figures may pass by chance.
    if not (np.abs(logs) < _SLACK).any() and is_round.sum() < _FEWEST_SCALED:
        return 0.0
    is_shared = (np.abs(logs[:, None] - logs) < _SAME_RATE).sum(axis=1) > 1
    return float(np.mean(np.where(is_round, 1, np.where(is_shared, 0.8, 0.1))))


def _shows_a_gain(own: Product, found: list[Product], figures: Mapping[int, Floats]) -> bool:
    """Whether some column is this value less another, which is then the cost."""
    value = figures[own.market_value]
    for other in {each.market_value for each in found} - {own.market_value}:
        gain = value - figures[other]
        for place in figures.keys() - {own.market_value, other}:
            is_gain = np.isclose(figures[place], gain, rtol=0.002, atol=0.02) & (gain != 0)
            if is_gain.mean() > 0.5:
                return True
    return False


def round_factors(quantity: Floats, price: Floats, value: Floats) -> Floats:
    """Return the factor by which each row multiplies out, or NaN where it is no round number.

    A round number has two significant digits, as 50 or 42,000 does, or is 125, 375 or 625 of them.
    """
    with np.errstate(all="ignore"):
        ratio = np.abs(value / (quantity * price))
        scale = 10.0 ** (np.floor(np.log10(ratio)) - 2)
        digits = np.round(ratio / scale)
        # Prices and values are rounded to cents at the worst.
        slack = np.minimum(0.0051 / np.abs(price) + 0.0051 / np.abs(value) + 1e-5, _SLACK)
        coarse = np.round(digits, -1)
        digits = np.where(digits % 125 == 0, digits, coarse)
        factors = np.round(digits * scale, 10)
        return np.where(np.abs(ratio / factors - 1) <= slack, factors, np.nan)
