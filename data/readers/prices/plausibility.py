"""Whether figures are what they are read as: prices, or else returns or yields."""

import numpy as np

from varflow.data.market.bars import CLOSE, HIGH
from varflow.data.readers.prices.records import Records
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.remedies import advice, flag

_FEWEST_DAYS = 10


def persistence(figures: Floats) -> float:
    """Near 1 for a level, and near 0 for its changes. By medians, which no bad row sways."""
    figures = figures[np.isfinite(figures)]
    if len(figures) < _FEWEST_DAYS or not (
        spread := np.median(np.abs(figures - np.median(figures)))
    ):
        return np.nan
    return float(1 - (np.median(np.abs(np.diff(figures))) / spread) ** 2 / 2)


def look_like_returns(figures: Floats) -> bool:
    """They keep changing sign, as a level does not."""
    signs = np.sign(figures[np.isfinite(figures) & (figures != 0)])
    return len(signs) > 2 and bool(np.mean(signs[1:] != signs[:-1]) > 0.2)


def look_like_gross_returns(figures: Floats) -> bool:
    """They keep crossing 1."""
    known = figures[np.isfinite(figures)]
    return look_like_returns(known - 1) and bool(np.median(np.abs(known - 1)) < 0.1)


def check_prices(records: Records, symbol: str, file: str, *, kind_stated: bool) -> None:
    """Refuse a series that is not one of prices. A slip or two below zero does not make it so."""
    close = records.values[:, CLOSE]
    below = np.flatnonzero(close < 0)
    if len(below) > 1:
        beside = close[np.clip([below - 1, below + 1], 0, len(close) - 1)]
        # A yield or a spread passes through zero, where a bad price falls there from its level.
        passes_zero = beside.max() < 0.15 * np.percentile(close, 90)
        if passes_zero or len(below) > len(close) / 10:
            hint = advice('if it is a yield, set kind = "yield"', frames="a yield has no forecast")
            if look_like_returns(close):
                hint = 'if these are returns, set kind = "return"'
            raise InputError(
                f"{file}, row {records.rows[below[0]]}: {symbol} is {close[below[0]]:g} on "
                f"{records.dates[below[0]]}, and below zero on {len(below):,} days, but a price "
                "must be above zero",
                remedy=hint + flag("kind"),
            )
    if kind_stated or len(close) < 60 or not 0.9 < close[-1] < 1.1:
        return
    # A stablecoin or a peg also keeps crossing 1, by far less.
    if (
        np.isnan(records.values[:, HIGH]).all()
        and look_like_gross_returns(close)
        and persistence(close) < 0.5
        and np.median(np.abs(close - 1)) > 0.001
    ):
        raise InputError(
            f"{file}: {symbol} keeps crossing 1, as 1 + r does",
            remedy=f'if these are returns, set units = "gross"{flag("units")}; '
            f'if they are prices, set kind = "price"{flag("kind")}',
        )
