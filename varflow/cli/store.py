"""The commands that work on a store: `runs`, `query`, `diff`, `verify` and `prune`."""

import io
import json
import sys
from contextlib import nullcontext
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import pyarrow as pa
import pyarrow.parquet as pq
from cyclopts import Parameter

from varflow.cli.status import OTHER_FAILURE
from varflow.data.store import sql as duck
from varflow.data.store.diff import compare, describe
from varflow.data.store.export import write_csv
from varflow.data.store.files import replacing
from varflow.data.store.run import Run
from varflow.data.store.seal import break_seal
from varflow.data.store.store import LATEST, Store
from varflow.data.store.upkeep import (
    expendable_runs,
    find_damage,
    keeping_the_seal,
    list_runs,
    remove_run,
)
from varflow.reports.terminal.console import print_table, say
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.text import counted

STORE = Path("store")
_MOST_ROWS_SHOWN = 200

StoreFolder = Annotated[Path, Parameter(help="The store's folder.")]
Version = Annotated[
    str, Parameter(help="A run id or the start of one, an as-of date, `latest` or `previous`.")
]


def runs(*, store: StoreFolder = STORE) -> int:
    """List a store's versions, oldest first."""
    rows = list_runs(Store.open(store))
    print_table(
        f"{counted(len(rows), 'run')} in {store}",
        ("run (UTC)", "as of", "scope", "", "series", "failed", "units computed"),
        (
            (row.run_id, "", row.scope)
            if row.scope == "damaged"
            else (
                row.run_id,
                f"{row.as_of:%Y-%m-%d}",
                row.scope,
                LATEST if row.latest else "",
                *(row.series, row.failed, row.computed),
            )
            for row in rows.itertuples()
        ),
        text_columns=4,
    )
    return 0


def query(
    sql: str,
    /,
    *,
    store: StoreFolder = STORE,
    run: Version = LATEST,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    format: Literal["table", "csv"] = "table",
    verbatim: bool = False,
) -> int:
    """Run SQL on a version's tables with DuckDB. Try "show tables" and "describe forecasts".

    Parameters
    ----------
    sql
        One SELECT statement.
    output
        Write every row to this .csv or .parquet file.
    format
        How to print the rows when there is no output file.
    verbatim
        In CSV, put no apostrophe before text that a spreadsheet would run as a formula.
    """
    opened = Store.open(store)
    if output is not None:
        check_output(output, opened, (".csv", ".parquet"))
    with duck.query(opened.run(run), sql) as rows:
        if output is not None:
            _export(rows, output, verbatim)
        elif format == "csv":
            if isinstance(sys.stdout, io.TextIOWrapper):  # data must not depend on the locale
                sys.stdout.reconfigure(encoding="utf-8")
            _mention_guards(write_csv(rows, rows.schema.names, sys.stdout, verbatim=verbatim))
        else:
            _print_rows(rows)
    return 0


def diff(old: Version = "previous", new: Version = LATEST, /, *, store: StoreFolder = STORE) -> int:
    """Show what changed between two versions, and which input caused it."""
    opened = Store.open(store)
    first, second = opened.run(old), opened.run(new)
    difference = compare(first, second)
    spans = [f"{run.id} (as of {run.manifest.as_of})" for run in (first, second)]
    say(" → ".join(spans), style="bold")
    for kind, pairs in (("Setting", difference.configuration), ("Software", difference.versions)):
        for key, values in pairs.items():
            say(f"{kind} {key}: {' → '.join(json.dumps(v, ensure_ascii=False) for v in values)}")
    for name, (before, after) in difference.inputs.items():
        say(f"Input {name}: {'new' if not before else 'changed' if after else 'no longer read'}")
    for symbol, changes in difference.prices.items():
        say(f"Prices of {symbol}: {describe(changes, 'restated')}")
    for name, causes in difference.causes.items():
        say(f"\n{name}", style="bold")
        if name in difference.forecasts:
            say(f"  forecasts: {describe(difference.forecasts[name], 'changed')}")
        say(f"  tables that differ: {', '.join(difference.tables[name])}")
        for cause in causes or ["no input that bears on the figures"]:
            say(f"  cause: {cause}")
    if not difference.causes:
        say("The results are the same.")
    return 0


def verify(*, store: StoreFolder = STORE) -> int:
    """Check every published file against its hash. The exit status is 1 if any is damaged."""
    opened = Store.open(store)
    problems = list(find_damage(opened))
    for problem in problems:
        say(f"Damaged: {problem}", style="red")
    if problems:
        break_seal(opened.root)
        say(f"{counted(len(problems), 'problem')}. The next run recomputes what it cannot reuse.")
        return OTHER_FAILURE
    say(f"{counted(len(opened.run_ids()), 'run')} checked: every file matches its manifest.")
    return 0


def prune(
    *,
    store: StoreFolder = STORE,
    keep: int | None = None,
    before: date | None = None,
    dry_run: bool = False,
) -> int:
    """Remove old versions. `latest` and the newest run always stay, and so do the prices.

    Parameters
    ----------
    keep
        Keep this many of the newest runs.
    before
        Remove only runs whose as-of date is before this one.
    dry_run
        List the runs, and remove none.
    """
    if (keep is None and before is None) or (keep is not None and keep < 0):
        raise InputError("say what to remove: --keep N (0 or more), --before DATE, or both")
    opened = Store.open(store)
    with opened.locked(say_waiting):
        expendable = expendable_runs(opened, keep, before)
        left = len(opened.run_ids())
        removed = expendable if dry_run else _remove(opened, expendable)
    # Only now, because the output may go to a log on the disk that was full.
    for run in expendable:
        if run in removed:
            say(f"{'Would remove' if dry_run else 'Removed'} {run.id}")
        else:
            say(f"Kept {run.id}: its alerts are not in the outbox, which cannot be written")
    say(f"{counted(left - len(removed), 'run')} {'would be ' if dry_run else ''}left.")
    return 0 if len(removed) == len(expendable) else OTHER_FAILURE


def _remove(store: Store, runs: list[Run]) -> list[Run]:
    from varflow.tasks.notify import keep_alerts

    removed = []
    with keeping_the_seal(store) if runs else nullcontext():
        for run in runs:
            if keep_alerts(store, run):
                remove_run(store, run)
                removed.append(run)
    return removed


def say_waiting(seconds: float) -> None:
    if seconds == 0:
        say("Waiting for a run to finish …", stderr=True)


def check_output(output: Path, store: Store, suffixes: tuple[str, ...]) -> None:
    if output.suffix.lower() not in suffixes:
        raise InputError(f"{output}: the output must end in {' or '.join(suffixes)}")
    if not output.parent.is_dir():
        raise InputError(f"{output}: the folder {output.parent} does not exist")
    for kept in (store.runs, store.root / "prices", store.root / "quality"):
        if output.resolve().is_relative_to(kept.resolve()):
            raise InputError(f"{output} is inside the store's own tables; write it elsewhere")


def _export(rows: pa.RecordBatchReader, output: Path, verbatim: bool) -> None:
    with replacing(output) as unfinished:
        if output.suffix.lower() == ".parquet":
            with pq.ParquetWriter(unfinished, rows.schema, compression="zstd") as writer:
                for batch in rows:
                    writer.write_batch(batch)
        else:
            # The byte-order mark is how Excel tells UTF-8.
            with unfinished.open("w", encoding="utf-8-sig", newline="") as file:
                _mention_guards(write_csv(rows, rows.schema.names, file, verbatim=verbatim))
    say(f"Wrote {output}")


def _mention_guards(count: int) -> None:
    if count:
        cells = counted(count, "cell")
        say(f"{cells} got an apostrophe to stay text; --verbatim leaves it out.", stderr=True)


def _print_rows(rows: pa.RecordBatchReader) -> None:
    shown: list[tuple[object, ...]] = []
    for batch in rows:
        head = batch.slice(0, _MOST_ROWS_SHOWN + 1 - len(shown))
        shown += zip(*(column.to_pylist() for column in head), strict=True)
        if len(shown) > _MOST_ROWS_SHOWN:
            break
    title = counted(len(shown), "row")
    if len(shown) > _MOST_ROWS_SHOWN:
        title = f"The first {_MOST_ROWS_SHOWN} rows (--output or --format csv gives them all)"
    cells = [[_cell(value) for value in row] for row in shown[:_MOST_ROWS_SHOWN]]
    print_table(title, rows.schema.names, cells, text_columns=len(rows.schema), whole=True)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1e6 else f"{value:.0f}"
    return "" if value is None else value
