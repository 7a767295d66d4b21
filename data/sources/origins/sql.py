"""The answer to a query, from any database that SQLAlchemy knows."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import pandas as pd

from varflow.data.config.locations import Patience, Query
from varflow.data.readers.tabular.grid import MOST_ROWS
from varflow.data.readers.tabular.typed import cell_text
from varflow.data.sources.addresses import table_named
from varflow.data.sources.origins.base import Content, Origin, as_parquet
from varflow.data.sources.retries import Failure, Transient
from varflow.data.sources.secrets import filled_address, scrubbed

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection, TextClause

_SQLITE_STEPS_BETWEEN_CHECKS = 100_000


class Database(Origin):
    """A query, in which `:as_of` is bound to the run's date. Nothing is ever committed."""

    def __init__(self, query: Query, patience: Patience, as_of: date) -> None:
        super().__init__(str(query), patience)
        self._query = query
        self._as_of = as_of

    def read(self, file: str) -> Content:
        return Content(as_parquet(self._with_retries(lambda: self._in_time(self._answer))))

    def symbol(self, file: str) -> str:
        return table_named(self._query.query)

    def _answer(self) -> pd.DataFrame:
        from sqlalchemy import NullPool, create_engine

        statement = self._statement()
        url = self._url()
        try:
            engine = create_engine(url, poolclass=NullPool)
        except ImportError as error:
            raise Failure(f"its driver is not installed: {error}") from None
        except Exception as error:
            raise Failure(self._cause(error)) from None
        try:
            connection = engine.connect()
        except Exception as error:  # each driver raises its own
            cause = f"the connection failed: {self._cause(error)}"
            # To try a wrong password again may lock the account.
            raise (Failure if "password" in cause.lower() else Transient)(cause) from None
        deadline = monotonic() + self.patience.timeout
        try:
            with connection:
                self._restrain(connection, deadline)
                result = connection.execute(statement)
                return _frame([*result.keys()], result.fetchmany(MOST_ROWS + 1))
        except Failure:
            raise
        except Exception as error:
            if monotonic() >= deadline:
                late = f"no whole reply within {self.patience.timeout:g} s (`timeout`)"
                raise Transient(late) from None
            passing = getattr(error, "connection_invalidated", False) or "locked" in str(error)
            cause = f"the query failed: {self._cause(error)}"
            raise (Transient if passing else Failure)(cause) from None

    def _statement(self) -> "TextClause":
        from sqlalchemy import Date, bindparam, text

        statement = text(self._query.query)
        parameters = set(statement.compile().params)
        if others := sorted(parameters - {"as_of"}):
            raise Failure(
                f"the query has the parameter :{others[0]}, and only :as_of is given a value; "
                r"write \: for a plain colon"
            )
        return statement.bindparams(*(bindparam(name, self._as_of, Date) for name in parameters))

    def _url(self) -> "URL":
        from sqlalchemy import make_url
        from sqlalchemy.exc import ArgumentError

        text = filled_address(self._query.database)
        try:
            url = make_url(text)
        except (ArgumentError, ValueError):
            url = None
        if url is None or "@" in (url.host or ""):
            raise Failure(
                "`database` is not a URL such as postgresql://risk:${PASSWORD}@host/books; give a "
                "password with special characters as a variable"
            )
        file = url.database or "" if url.get_backend_name() == "sqlite" else ""
        if file and not file.startswith(("file:", ":")) and not Path(file).is_file():
            raise Failure("the database does not exist")  # SQLite would make an empty one
        return url

    def _restrain(self, connection: "Connection", deadline: float) -> None:
        """Have the database refuse to write, and stop a query that nobody waits for any more."""
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            milliseconds = round(self.patience.timeout * 1000) + 1
            connection.exec_driver_sql(f"SET LOCAL statement_timeout = {milliseconds}")
        elif connection.dialect.name == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
            driver: Any = connection.connection.driver_connection
            driver.set_progress_handler(
                lambda: monotonic() > deadline, _SQLITE_STEPS_BETWEEN_CHECKS
            )

    def _cause(self, error: Exception) -> str:
        return scrubbed(str(getattr(error, "orig", None) or error), self._query.database)


def _frame(names: Sequence[str], rows: Sequence[Sequence[object]]) -> pd.DataFrame:
    if not rows:
        raise Failure("the query gave no rows")
    if len(rows) > MOST_ROWS:
        raise Failure(f"the query gave over {MOST_ROWS:,} rows, the limit")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise Failure(f"the query gives two columns named {twice[0]!r}")
    columns = zip(names, zip(*rows, strict=True), strict=True)
    return pd.DataFrame({name: _column(cells) for name, cells in columns})


def _column(cells: Sequence[Any]) -> pd.Series:
    """Return numbers as numbers, and all else as a file would spell it: SQLite may mix types."""
    if set(map(type, cells)) <= {int, float, Decimal, type(None)}:
        return pd.Series([None if cell is None else float(cell) for cell in cells], dtype=float)
    spelt = {cell: cell_text(cell) for cell in cells if isinstance(cell, date)}
    return pd.Series([spelt[c] if isinstance(c, date) else cell_text(c) for c in cells])
