"""What sets a download apart from a file: it is judged by the clock, and its close may be late."""

from datetime import UTC, date, datetime

from varflow.data.config.sources import Source
from varflow.data.market.bars import Bars
from varflow.riskmodels.core.notice import Notice, warning


def now() -> datetime:
    return datetime.now(UTC)


def late_close(bars: Bars, source: Source, blank_day: date) -> Notice:
    """Warn that the vendor lists a finished day without its close."""
    waited = source.wait_for_close
    still = f", and still did after {waited:g} s (`wait_for_close`)" if waited else ""
    last = bars.dates[-1].item()
    text = (
        f"{bars.symbol} is stale: Yahoo lists {blank_day} without a close{still}. Its "
        f"last price is of {last}; run again later"
    )
    return warning("stale", bars.symbol, text, last)
