"""What is asked of a book beside its VaR: sensitivities, carry, stress tests and capital."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from varflow.data.config.scenarios import Scenario
from varflow.data.config.sources import Source
from varflow.data.readers.curves import curve_of
from varflow.data.schemas.capital import CAPITAL_TABLES
from varflow.data.schemas.stress import STRESS_TABLES
from varflow.reports.figures import counted
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.engine.capital_tables import capital_tables
from varflow.riskmodels.engine.sensitivity_tables import (
    carry_table,
    instrument_notices,
    sensitivity_table,
)
from varflow.riskmodels.engine.stress_tables import stress_tables
from varflow.riskmodels.portfolio.book import Book
from varflow.riskmodels.portfolio.liquidity import Statements
from varflow.riskmodels.portfolio.risk_classes import Stated
from varflow.tasks.runtime.jobs import logger

Made = tuple[dict[str, pd.DataFrame], list[Notice]]


def stress_and_capital(
    book: Book, scenarios: Sequence[Scenario], stated: Statements, carry_from: int
) -> Made:
    """Every stress and capital table on the book's last day, with `carry` from day `carry_from`.

    A part that fails leaves its tables empty, and costs the book nothing else.
    """
    today = book.on(book.last_day)
    parts: dict[str, Callable[[], Made]] = {
        "sensitivities": lambda: (
            {"sensitivities": sensitivity_table(today)},
            list(instrument_notices(today)),
        ),
        "carry": lambda: ({"carry": carry_table(book, carry_from)}, []),
        "scenarios": lambda: stress_tables(today, [each.definition() for each in scenarios]),
        "capital": lambda: capital_tables(book, stated),
    }
    made, notices = dict[str, pd.DataFrame](), list[Notice]()
    for name, make in parts.items():
        try:
            tables, said = make()
        except (OSError, MemoryError):
            raise
        except Exception as error:
            logger.exception("The %s table of %s failed", name, book.name)
            text = f"{book.name}: no {name} table: internal error: {error!r}"
            tables, said = {}, [warning("table_failed", book.name, text)]
        made |= tables
        notices += said
    for name in made.keys() & {"scenarios", "capital"}:
        made[name] = _with_unpriced_noted(made[name], book)
    return {
        table.name: made.get(table.name, pd.DataFrame()).reindex(columns=table.schema.names)
        for table in (*STRESS_TABLES, *CAPITAL_TABLES)
    }, notices


def _with_unpriced_noted(rows: pd.DataFrame, book: Book) -> pd.DataFrame:
    """A series that lacks a position must not pass for whole."""
    held = book.holdings.contract[book.holdings.on(book.last_day)]
    for series in book.series if len(rows) else ():
        if count := book.contracts_of(series)[held].sum() - len(book.priced(book.last_day, series)):
            text = f"it leaves out {counted(count, 'position')} that could not be valued"
            notes = rows["note"].astype(object)
            noted = [text if pd.isna(each) else f"{text}; {each}" for each in notes]
            rows = rows.assign(note=notes.mask(rows["series"] == series, noted))
    return rows


def statements(sources: Mapping[str, Source]) -> Statements:
    """What each symbol's source says of its risk class and liquidity horizon."""
    found: dict[tuple[str, str], Stated] = {}
    for symbol, source in sources.items():
        if source.risk_class or source.liquidity_horizon:
            stated = Stated(source.risk_class, source.liquidity_horizon)
            found |= dict.fromkeys(_factors_of(symbol, source), stated)
    return found


def _factors_of(symbol: str, source: Source) -> list[tuple[str, str]]:
    if source.kind == "curve":
        return [("rate", curve_of(symbol)[0])]
    if source.kind == "fx":
        return [("fx", symbol[:3]), ("fx", symbol[-3:])]
    return [("volatility" if source.kind == "volatility" else "price", symbol)]
