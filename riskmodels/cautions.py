"""Known biases that a choice of window, level and holding rule brings with it."""

from collections.abc import Iterator

from varflow.riskmodels.horizons.overlap import understatement
from varflow.riskmodels.rolling import Menu

TOLERATED_UNDERSTATEMENT = 0.05


def cautions(menu: Menu) -> Iterator[str]:
    window = menu.settings.window
    for level, tail in zip(menu.settings.levels, menu.settings.tails, strict=True):
        if window * tail < 1:
            yield (
                f"level {level:g} lies beyond a window of {window} days: estimators that read it "
                "off the sample cannot exceed the worst day, and understate risk"
            )
    for horizon, method in menu.periods():
        # A variance ratio is the variance of overlapping sums in disguise, with the same bias.
        if method in ("moving_window", "variance_ratio"):
            bias = understatement(horizon, window)
            if bias > TOLERATED_UNDERSTATEMENT:
                yield (
                    f"{method} at {horizon} days understates risk by about {bias:.0%} with a "
                    f"window of {window}, because its sums overlap; lengthen the window"
                )
