"""`varflow ingest`."""

from collections import Counter
from pathlib import Path

from varflow.cli.file_options import INFERRED, FileOptions
from varflow.cli.status import SOME_FAILED
from varflow.cli.store import say_waiting
from varflow.data.config.loader import validated
from varflow.data.config.operations import Compute
from varflow.data.config.sources import Kind, Source, Units
from varflow.data.market.bars import CLOSE
from varflow.data.sources.reading import read_sources
from varflow.data.store.archive import PriceArchive
from varflow.data.store.store import Store
from varflow.reports.terminal.console import print_table, say
from varflow.reports.terminal.progress import Progress
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import texts
from varflow.tasks.ingest import Ingested, ingest_sources

_MOST_SYMBOLS_SHOWN = 50


def ingest(
    *files: Path,
    store: Path = Path("store"),
    symbol: str | None = None,
    kind: Kind | None = None,
    units: Units | None = None,
    column: str | None = None,
    calendar: str | None = None,
    shift_days: int | None = None,
    corrections: Path | None = None,
    replace: bool = False,
    reading: FileOptions = INFERRED,
) -> int:
    """Read daily price files into STORE/prices, adding to what is there.

    Parameters
    ----------
    files
        CSV, TSV, JSON, Excel or Parquet files, as their vendor wrote them.
    store
        The store's folder.
    symbol
        The series' name. By default the file says it, or else the file's name does.
    kind
        What the figures are. A yield is in percent, and may be negative. By default the column's
        header tells prices from yields and returns.
    units
        The units of returns. By default their size and their header decide.
    column
        The column to read, in a file that has several series.
    calendar
        The exchange whose trading days the series follows, such as XNYS.
    shift_days
        Move every date by this many days: -1 for prices stamped with the midnight that ends them.
    corrections
        A corrections file to try. The store keeps the prices as they came.
    replace
        Discard the stored history of these symbols instead of adding to it.
    """
    if not files:
        raise InputError("name at least one file to ingest")
    options: dict[str, object] = {
        "symbol": symbol,
        "kind": kind,
        "column": column,
        "replace": replace,
    }
    options |= {"units": units, "calendar": calendar, "shift_days": shift_days}
    sources = [validated(Source, {"path": path, **options, **vars(reading)}) for path in files]
    progress, threads = Progress(), Compute().thread_count()
    with progress.stage("Ingest prices"):
        read = read_sources(sources, progress.tell, threads=threads)
        with Store.create(store).writing(say_waiting) as opened:
            archive = PriceArchive(opened.root, threads)
            ingested = ingest_sources(
                sources, archive, None, progress.tell, reading=read, corrections=corrections
            )
    if not ingested.symbols:
        raise InputError("\n".join(dict.fromkeys(ingested.failures.values())))
    _print(ingested, opened)
    return SOME_FAILED if ingested.failures else 0


def _print(ingested: Ingested, store: Store) -> None:
    rows = []
    for symbol, bars in list(ingested.series.items())[:_MOST_SYMBOLS_SHOWN]:
        problems = Counter(each.problem for each in bars.problems).most_common()
        quality = ", ".join(f"{count:,} {problem}" for problem, count in problems) or "no problems"
        span = (bars.dates[0], bars.dates[-1], f"{len(bars.dates):,}")
        rows.append((symbol, bars.kind, *span, f"{bars.values[-1, CLOSE]:.8g}", quality))
    title = f"{len(ingested.symbols):,} series in {store.root / 'prices'}"
    columns = ("symbol", "kind", "from", "to", "days", "last close", "quality")
    print_table(
        title + (f", the first {len(rows)}" if len(rows) < len(ingested.symbols) else ""),
        columns,
        rows,
        text_columns=len(columns),
    )
    for text in texts(ingested.notices, "note"):
        say(f"Note: {text}", style="dim")
    for text in texts(ingested.notices, "warning"):
        say(f"Warning: {text}", style="yellow")
    for message in dict.fromkeys(ingested.failures.values()):
        say(f"Failed: {message}", style="bold red", stderr=True)
