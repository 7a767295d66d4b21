"""The day by which each source's series should have a price."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

import numpy as np

from varflow.data.market.bars import NO_DATE, Bars, as_day
from varflow.data.market.staleness import stale_notice
from varflow.data.readers.curves import curve_of
from varflow.data.sources import downloads
from varflow.data.sources.closing import Closing, trades_at_weekends
from varflow.data.sources.reading import Input
from varflow.riskmodels.core.notice import Notice


def stale_notices(
    series: Mapping[str, Bars], inputs: Mapping[str, Input], as_of: date | None
) -> list[Notice]:
    """Against the as-of date if there is one; else a download against today, and a file against
    the newest price. Rates often come from longer files, and count only if there is no price."""
    newest, now = _newest(series), downloads.now()
    notices: list[Notice] = []
    for bars in _without_ended_tenors(list(series.values())):
        each = inputs[bars.symbol]
        day = as_day(as_of or newest)
        if each.source.is_download:
            closing = each.closing or Closing.of(each.source, None, trades_at_weekends(bars.dates))
            day = np.datetime64(min(closing.last_finished_day(now), as_of or date.max))
        last = bars.symbol, bars.dates[-1].item()
        own = [notice for notice in each.notices if (notice.subject, notice.date) == last]
        notices += own or filter(None, [stale_notice(bars, each.source, day, now)])
    return notices


def stale_stored(
    series: Mapping[str, Bars], stored: Iterable[str], as_of: date | None
) -> list[Notice]:
    """The same for the `stored` symbols, which no source gives. They are judged as a file is."""
    day, now = as_day(as_of or _newest(series)), downloads.now()
    return [notice for name in stored if (notice := stale_notice(series[name], None, day, now))]


def _newest(series: Mapping[str, Bars]) -> np.datetime64:
    dated = [bars for bars in series.values() if len(bars.dates)]
    priced = [bars for bars in dated if bars.kind in ("price", "return")]
    return max((bars.dates[-1] for bars in priced or dated), default=NO_DATE)


def _without_ended_tenors(series: Sequence[Bars]) -> Iterator[Bars]:
    """A curve is as fresh as its freshest tenor, since tenors start and stop."""
    tenors = sorted((bars for bars in series if bars.rules.by_tenor), key=lambda b: b.dates[-1])
    last = {curve_of(bars): bars.dates[-1] for bars in tenors}
    yield from (bars for bars in series if not bars.rules.by_tenor)
    yield from (bars for bars in tenors if bars.dates[-1] == last[curve_of(bars)])
