"""`varflow ingest`."""

from collections import Counter
from pathlib import Path

from varflow.cli.file_options import INFERRED, FileOptions
from varflow.cli.status import SOME_FAILED
from varflow.data.config.loader import validated
from varflow.data.config.sources import Kind, Source
from varflow.data.market.bars import CLOSE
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
    column: str | None = None,
    replace: bool = False,
    reading: FileOptions = INFERRED,
) -> int:
    """Read daily price files into STORE/prices, adding to what is there.

    Parameters
    ----------
    files
        CSV, TSV, Excel or Parquet files, as their vendor wrote them.
    store
        The store's folder.
    symbol
        The series' name. By default the file says it, or else the file's name does.
    kind
        A yield is in percent, and may be negative. By default the column's header decides.
    column
        The column to read, in a file that has several series.
    replace
        Discard the stored history of these symbols instead of adding to it.
    """
    if not files:
        raise InputError("name at least one file to ingest")
    options = {"symbol": symbol, "kind": kind, "column": column, "replace": replace}
    sources = [validated(Source, {"path": path, **options, **vars(reading)}) for path in files]
    progress = Progress()
    with Store.create(store).writing(
        lambda: progress.tell("Waiting for a run to finish …")
    ) as opened:
        with progress.stage("Ingest prices"):
            ingested = ingest_sources(sources, PriceArchive(opened.root), None, progress.tell)
        if not ingested.symbols:
            raise InputError("\n".join(dict.fromkeys(ingested.failures.values())))
        _print(ingested, opened)
    return SOME_FAILED if ingested.failures else 0


def _print(ingested: Ingested, store: Store) -> None:
    archive, rows = PriceArchive(store.root), []
    for symbol in list(ingested.symbols)[:_MOST_SYMBOLS_SHOWN]:
        bars = archive.load(symbol)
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
