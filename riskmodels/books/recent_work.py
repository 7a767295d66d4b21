"""Revaluations that a desk and those above it all need, kept while there is room."""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable

import numpy as np

from varflow.riskmodels.core.numerics import Floats

MOST_BYTES = 300_000_000


class RecentWork:
    """Matrices of days by scenarios, newest scenario last. It is emptied when pickled."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, Floats] = OrderedDict()
        self._lock = threading.Lock()
        self._working: dict[Hashable, threading.Lock] = defaultdict(threading.Lock)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return RecentWork, ()

    def last(self, key: Hashable, count: int, compute: Callable[[int, int], Floats]) -> Floats:
        """The newest `count` scenarios. `compute(count, known)` leaves out the `known` newest."""
        with self._lock:
            working = self._working[key]
        with working:
            kept = self._kept.get(key)
            if kept is None:
                kept = compute(count, 0)
            elif kept.shape[1] < count:
                kept = np.hstack([compute(count, kept.shape[1]), kept])
            with self._lock:
                self._kept[key] = kept
                self._kept.move_to_end(key)
                excess = sum(each.nbytes for each in self._kept.values()) - MOST_BYTES
                while excess > 0:
                    excess -= self._kept.popitem(last=False)[1].nbytes
        return kept[:, kept.shape[1] - count :]
