"""Stress scenarios from the user's shocks, which may move the other factors by regression."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.factors.history import FactorHistory
from varflow.riskmodels.factors.market import HOME, Factors
from varflow.riskmodels.factors.registry import factor_label

STILL = ("unmoved", "missing")
"""The origins of a factor that a scenario leaves where it is."""
# A week's moves, since a day's hide the link between markets that close at different hours.
REGRESSION_HORIZON = 5
REGRESSION_MOVES = 750
FEWEST_REGRESSION_MOVES = 60


class Shocks(NamedTuple):
    """Relative changes by symbol or currency, or changes of zero rates by curve or tenor."""

    name: str
    shocks: Mapping[str, float]
    predict: bool = False


class StressMoves(NamedTuple):
    """One scenario: each factor's move, and a word for where that came from."""

    moves: Floats
    origins: NDArray[np.str_]


def shock_moves(scenario: Shocks, history: FactorHistory, day: int) -> StressMoves:
    """Return a scenario's moves, or raise InputError for a name or a shock that cannot be meant."""
    factors = history.factors
    moves, shocked = np.zeros(len(factors)), np.zeros(len(factors), dtype=bool)
    named = _columns_by_name(factors)
    for name, shock in scenario.shocks.items():
        if name not in named:
            hint = "".join(
                f"; did you mean {near!r}?" for near in get_close_matches(name.upper(), named, 1)
            )
            raise InputError(
                f"no source gives a price, volatility, currency or curve {name!r}{hint}"
            )
        for column in named[name]:
            moves[column] += factors.kinds[column].shock(name, shock, history.levels[day, column])
            shocked[column] = True
    moves[HOME], shocked[HOME] = 0.0, False
    origins = np.where(shocked, "shock", "unmoved")
    # What has no price of its own yet is valued by its proxy, and so shares the proxy's shock.
    for column in np.flatnonzero(np.isnat(history.quoted[day]) & ~shocked).tolist():
        if (proxy := history.proxies[column]) in scenario.shocks:
            moves[column] = factors.kinds[column].move.of_shock(proxy, scenario.shocks[proxy])
            shocked[column], origins[column] = True, "proxy"
    if scenario.predict:
        drivers = [np.array(named[name]) for name in scenario.shocks if named[name] != [HOME]]
        moves = np.where(shocked, moves, _predicted(drivers, moves, history, day))
        origins = np.where(~shocked & (moves != 0), "predicted", origins)
    return StressMoves(moves, origins)


def _columns_by_name(factors: Factors) -> dict[str, list[int]]:
    named: dict[str, list[int]] = {}
    for column, factor in enumerate(factors.all):
        for name in {factor.name, factor_label(factor)}:
            named.setdefault(name, []).append(column)
    return named


def _predicted(drivers: list[Ints], moves: Floats, history: FactorHistory, day: int) -> Floats:
    """Every factor's expected move, by least squares through the origin on the drivers' moves.

    A driver is the mean of its columns, so a whole curve counts once. Each factor is regressed on
    the days when it and the drivers had quotes of their own; a young one also uses its proxy's.
    """
    if not drivers:
        return np.zeros(len(moves))
    past = history.moves_to(day, REGRESSION_MOVES, REGRESSION_HORIZON)
    first_day = day + 2 - len(past) - REGRESSION_HORIZON
    own_from = np.maximum(history.first_move - first_day, 0)
    drivers_from = max(own_from[columns].max() for columns in drivers)
    if len(past) - drivers_from < FEWEST_REGRESSION_MOVES:
        needed = FEWEST_REGRESSION_MOVES + REGRESSION_HORIZON - 1
        raise InputError(f"`predict` needs {needed} days of every shocked factor")
    causes = np.column_stack([past[:, columns].mean(axis=1) for columns in drivers])
    sizes = np.array([moves[columns].mean() for columns in drivers])
    starts = np.clip(own_from, drivers_from, len(past) - FEWEST_REGRESSION_MOVES)
    predicted = np.empty(len(moves))
    for start in np.unique(starts):
        slopes, *_ = np.linalg.lstsq(causes[start:], past[start:, starts == start])
        predicted[starts == start] = sizes @ slopes
    return predicted
