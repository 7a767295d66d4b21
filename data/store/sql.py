"""SQL on a version's tables, through a DuckDB connection that cannot write."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import duckdb
import pyarrow as pa

from varflow.data.schemas.base import DAY
from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.read_only import PREFIX, ReadOnlyFiles, with_read_only_files
from varflow.data.store.run import Run
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.remedies import advice

# DuckDB 2 calls a PIVOT a MULTI; before, it was a SELECT after a CREATE for each pivoted column.
_GIVING_ROWS = ("SELECT", "EXPLAIN", "PRAGMA", "MULTI")
_LISTS_TABLES = re.compile(r"\bshow\b|information_schema|duckdb_|sqlite_|pg_|query", re.IGNORECASE)


@contextmanager
def query(run: Run, sql: str) -> Iterator[pa.RecordBatchReader]:
    """The rows of one reading statement, in batches. Each table is a view, with DATE columns."""
    with read_only_connection() as connection:
        try:
            sql = with_read_only_files(sql)
            kinds = [each.type.name for each in connection.extract_statements(sql)]
            if not kinds or kinds[-1] not in _GIVING_ROWS or set(kinds[:-1]) - {"CREATE"}:
                remedy = advice("to save its rows, use --output", frames="its rows are returned")
                raise InputError("give one SELECT statement", remedy=remedy)
            for name in _tables_needed(sql):
                _add_view(connection, run, name)
            yield pa.RecordBatchReader.from_stream(connection.sql(sql))
        except duckdb.PermissionException as error:
            cause = str(error).removeprefix("Permission Error: ").partition(" - ")[0]
            raise InputError(
                f"the query failed: {cause}. A query can read local files that exist, and can "
                "write none"
            ) from None
        except duckdb.Error as error:
            cause = str(error).replace(PREFIX, "")
            if cause.startswith("Traceback"):  # of what ReadOnlyFiles raised
                cause = cause.strip().splitlines()[-1]
            raise InputError(f"the query failed: {cause}") from None


@contextmanager
def read_only_connection() -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that reaches the disk through `ReadOnlyFiles` alone.

    A statement's type does not tell whether it writes (`explain analyze copy` does), and DuckDB
    may write to any path that it is allowed to read. What does not fit in memory goes to a
    temporary folder.
    """
    with TemporaryDirectory(prefix="varflow-query-") as spill, duckdb.connect() as connection:
        connection.register_filesystem(ReadOnlyFiles())
        connection.execute("set temp_directory = ?", [spill])
        connection.execute(
            f"""
            set autoinstall_known_extensions = false;
            set enable_external_file_cache = false;
            set allowed_directories = ['{PREFIX}'];
            set enable_external_access = false;
            set lock_configuration = true;
            """
        )
        yield connection


def _tables_needed(sql: str) -> list[str]:
    """A view costs a look at each of its files, so a table that is not named gets none."""
    named = [name for name in TABLES if name in sql.lower()]
    return named if named and not _LISTS_TABLES.search(sql) else list(TABLES)


def _add_view(connection: duckdb.DuckDBPyConnection, run: Run, name: str) -> None:
    schema = TABLES[name].schema
    rows = connection.from_arrow(schema.empty_table())
    if files := [PREFIX + str(path) for path in run.files(name)]:
        stored = connection.read_parquet(files, hive_partitioning=False)
        # A column that is newer than the run is null.
        absent = [
            f'NULL::{kind} AS "{column}"'
            for column, kind in zip(rows.columns, rows.types, strict=True)
            if column not in stored.columns
        ]
        rows = stored.project(", ".join(["*", *absent]))
    days = {field.name for field in schema if field.type == DAY}
    columns = (f'"{c}"::DATE AS "{c}"' if c in days else f'"{c}"' for c in rows.columns)
    rows.project(", ".join(columns)).create_view(name)
