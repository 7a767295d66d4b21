"""A version's own copy of the prices that it used, and of the findings on them."""

from collections.abc import Sequence

import numpy as np

from varflow.data.market.bars import Bars
from varflow.data.store.draft import Hashes
from varflow.data.store.files import on_threads
from varflow.data.store.run import table_file
from varflow.tasks.runtime.fingerprints import fingerprint
from varflow.tasks.runtime.workspace import Workspace


def copy_prices(work: Workspace, series: Sequence[Bars]) -> None:
    """Each symbol's prices go into two files, so that a new day rewrites only the current year."""
    due: list[tuple[str, Bars, str | None]] = []
    for bars in series:
        symbol = bars.symbol
        work.symbols.setdefault(symbol, None)
        for part, days in _parts(bars).items():
            content = fingerprint(days.kind, days.dates, days.values)
            if not work.reuse_file(table_file("prices", symbol, part), content):
                due.append(("prices", days, part))
        findings = fingerprint([(str(each.date), *each[1:]) for each in bars.problems])
        if bars.problems and not work.reuse_file(table_file("quality", symbol), findings):
            due.append(("quality", bars, None))

    def write(table: str, bars: Bars, part: str | None) -> Hashes:
        rows = bars.price_table() if table == "prices" else bars.quality_table()
        return work.draft.write_rows(table, rows, bars.symbol, part)

    for hashes in on_threads(lambda each: write(*each), due, work.threads):
        work.hashes |= hashes


def _parts(bars: Bars) -> dict[str, Bars]:
    if not len(bars.dates):
        return {}
    new_year = int(np.searchsorted(bars.dates, bars.dates[-1].astype("datetime64[Y]")))
    parts = {"before": bars.take(slice(new_year)), "current": bars.take(slice(new_year, None))}
    return {part: days for part, days in parts.items() if len(days.dates)}
