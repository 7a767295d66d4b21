"""The splits, renames and spin-offs that are known of a symbol. Its findings keep them."""

from collections.abc import Iterator

import numpy as np

from varflow.data.market.bars import CLOSE, Bars, Problem
from varflow.data.market.moves import UNIT_RATIOS
from varflow.riskmodels.core.corporate_actions import CorporateAction, round_ratio

NEARBY = np.timedelta64(7, "D")
"""How far apart two sources may date one action."""

_MOST_TRUSTED = ("corrected", "corporate_action", "implied", "readjusted")
_LONGEST_UNSEEN_DAYS = 90
_SMALLEST_IMPLIED = np.log(1.45)


def known_actions(bars: Bars) -> list[CorporateAction]:
    """Return a symbol's actions by date. A split that several origins give counts once."""
    if bars.kind != "price":
        return []
    actions = [
        CorporateAction(
            "rename" if each.problem == "rename" else "spin_off",
            bars.symbol,
            each.date,
            each.ratio,
            each.other,
        )
        for each in bars.problems
        if each.other
    ]
    # A vendor may book a spin-off as a split.
    taken = [each for each in actions if each.kind == "spin_off"]
    splits = [*(each for each in bars.problems if each.is_split), *_implied(bars)]
    for each in sorted(splits, key=lambda each: _MOST_TRUSTED.index(each.problem)):
        split = CorporateAction("split", bars.symbol, each.date, each.ratio)
        if each.problem == "readjusted":
            split = split._replace(slack=_LONGEST_UNSEEN_DAYS)
        if not any(_repeats(split, other) for other in taken):
            taken.append(split._replace(in_closes=bars.closes_hold(each)))
            actions.append(taken[-1])
    return sorted(actions, key=lambda each: each.date)


def _repeats(split: CorporateAction, other: CorporateAction) -> bool:
    is_alike = abs(np.log(split.ratio / other.ratio)) < 0.02
    latest = split.date + (split.slack if is_alike else NEARBY)
    return bool(split.date - NEARBY <= other.date <= latest)


def _implied(bars: Bars) -> Iterator[Problem]:
    """Yield the days on which the close moves by a round ratio and the adjusted close does not."""
    close = bars.values[:, CLOSE]
    steps = np.diff(np.log(bars.levels / close))
    for day in np.flatnonzero(np.abs(steps) > _SMALLEST_IMPLIED) + 1:
        ratio = round_ratio(np.exp(steps[day - 1]))
        if ratio and max(ratio, 1 / ratio) not in UNIT_RATIOS:
            move = np.log(close[day] / close[day - 1])
            if abs(move + np.log(ratio)) < abs(move) / 2:
                yield Problem(bars.dates[day], "implied", "kept", "", ratio)
