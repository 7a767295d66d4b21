"""The ranges of levels, horizons and windows that every model accepts."""

from varflow.riskmodels.core.errors import InputError

SIGNIFICANCE = 0.05  # a backtest rejects below this p-value
LONGEST_HORIZON = 250
HIGHEST_LEVEL = 0.99999
SHORTEST_WINDOW = 20
SHORTEST_FIT_WINDOW = 100
LONGEST_WINDOW = 20_000


def check_level(level: float) -> float:
    if 0.5 < level <= HIGHEST_LEVEL:
        return level
    hint = ""
    if 50 < level < 100:
        hint = f"; for {level:g}% write {level / 100:g}"
    elif 0 < level < 0.5:
        hint = f"; for a tail of {level:g} write {1 - level:g}"
    raise InputError(f"level {level:g} must be above 0.5 and at most {HIGHEST_LEVEL}{hint}")


def check_horizon(horizon: int) -> int:
    if horizon != int(horizon) or not 1 <= horizon <= LONGEST_HORIZON:
        raise InputError(
            f"horizon {horizon} must be a whole number of days, 1 to {LONGEST_HORIZON}"
        )
    return int(horizon)


def check_window(window: int, shortest: int = SHORTEST_WINDOW) -> int:
    if window != int(window) or not shortest <= window <= LONGEST_WINDOW:
        raise InputError(
            f"a window of {window} must be a whole number of days, {shortest} to {LONGEST_WINDOW:,}"
        )
    return int(window)
