"""SQL on a version's tables, through DuckDB."""

import glob
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb
import pyarrow as pa

from varflow.data.schemas.base import DAY
from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.run import Run
from varflow.riskmodels.core.errors import InputError

_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)
_OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


@contextmanager
def query(run: Run, sql: str) -> Iterator[pa.RecordBatchReader]:
    """The rows of one reading statement, in batches. Each table is a view, with DATE columns."""
    with duckdb.connect(config=_OFFLINE) as connection:
        try:
            statements = connection.extract_statements(sql)
            if len(statements) != 1 or statements[0].type not in _READING:
                raise InputError("give one SELECT statement; to save its rows, use --output")
            for name in TABLES:
                _add_view(connection, run, name)
            yield connection.sql(sql).to_arrow_reader(100_000)
        except duckdb.Error as error:
            raise InputError(f"the query failed: {error}") from None


def _add_view(connection: duckdb.DuckDBPyConnection, run: Run, name: str) -> None:
    files = [glob.escape(str(path)) for path in run.files(name)]
    if not files:  # a table that is newer than the run
        connection.register(name, TABLES[name].schema.empty_table())
        return
    rows = connection.read_parquet(files, hive_partitioning=False)
    days = {field.name for field in TABLES[name].schema if field.type == DAY}
    columns = (f'"{c}"::DATE AS "{c}"' if c in days else f'"{c}"' for c in rows.columns)
    rows.project(", ".join(columns)).create_view(name)
