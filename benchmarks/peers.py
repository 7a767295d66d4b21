"""The arch loop that several benchmarks are measured against."""

import numpy as np
from arch import arch_model
from harness import cpu_seconds

WINDOW = 1000


def arch_seconds(percent: np.ndarray, every: int = 40) -> float:
    """One refit of an AR(1)-GARCH-t, timed on a sample of the windows."""

    def loop(starts: range) -> None:
        for start in starts:
            arch_model(percent[start : start + WINDOW], mean="AR", lags=1, dist="t").fit(disp="off")

    sample = range(0, len(percent) - WINDOW, every)
    loop(sample[:1])
    return cpu_seconds(lambda: loop(sample)) / len(sample)
