"""A change of ticker: the history under the old name, joined to that under the new one."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from varflow.data.market.bars import ADJUSTED, CLOSE, Bars, Problem, shared_days
from varflow.data.market.corrections import Correction, unused, with_reason
from varflow.data.market.merge import unrelated
from varflow.data.market.quality import INSPECTED, inspected
from varflow.data.market.splits import known_actions
from varflow.riskmodels.core.notice import Notice


def renamed(
    series: Mapping[str, Bars], corrections: Iterable[Correction]
) -> tuple[dict[str, Bars], list[Notice]]:
    """Return the whole history of each new name, and a warning for each rename that did nothing."""
    found: dict[str, Bars] = {}
    notices = []
    renames = [each for each in corrections if each.action == "rename"]
    for each in sorted(renames, key=lambda each: each.first):
        old, new = (found.get(name) or series.get(name) for name in (each.symbol, each.other))
        bars = _joined(old, new, each.first) if old and new else new or old
        if bars is None:
            notices.append(unused(each, f"neither it nor {each.other} has prices"))
        elif any(one and one.kind != "price" for one in (old, new)):
            notices.append(unused(each, "`rename` is for prices"))
        else:
            detail = with_reason(f"it was {each.symbol} until then", each)
            finding = Problem(each.first, "rename", "corrected", detail, 1.0, each.symbol)
            found[each.other] = replace(bars, symbol=each.other).noting([finding])
    return found, notices


def _joined(old: Bars, new: Bars, date: np.datetime64) -> Bars:
    """Days that the new name has before the `date` stay, unless they are another company's."""
    old = old.until(date - 1)
    if not len(old.dates):
        return new
    shared = shared_days(old.dates, new.dates)
    if len(shared[0]) and unrelated(old, new):
        if new.dates[-1] < date:
            return old
        later = [each for each in new.problems if not each.date < date]
        new = replace(new.take(new.dates >= date), problems=later)
        shared = shared_days(old.dates, new.dates)
    if len(shared[0]):
        scale = new.values[shared[1][0], CLOSE] / old.values[shared[0][0], CLOSE]
    else:
        scale = 1 / np.prod([each.ratio for each in known_actions(new) if each.in_closes])
    earlier = old.until(new.dates[0] - 1)
    if not len(earlier.dates):
        return new.noting(each for each in old.problems if each.problem == "rename")
    before = earlier.values.copy()
    before[:, : CLOSE + 1] *= scale
    # The day of the seam has the return of its close.
    factor = new.levels[0] / new.values[0, CLOSE]
    before[:, ADJUSTED] = earlier.levels * (factor * before[-1, CLOSE] / earlier.levels[-1])
    after = new.values.copy()
    after[:, ADJUSTED] = new.levels
    kept = [each for each in earlier.problems if each.problem not in INSPECTED]
    dates = np.concatenate([earlier.dates, new.dates])
    whole = replace(new, dates=dates, values=np.concatenate([before, after]), first_seen=None)
    return inspected(whole.noting(kept))
