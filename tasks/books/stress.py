"""What is asked of a book beside its VaR: sensitivities, carry, stress tests and capital."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from varflow.data.config.scenarios import Scenario
from varflow.data.schemas.capital import CAPITAL_TABLES
from varflow.data.schemas.stress import STRESS_TABLES
from varflow.data.store.checkpoints import Arrays
from varflow.riskmodels.analysis.key_rates import concentration_notices, key_rate_table
from varflow.riskmodels.analysis.sensitivities import (
    carry_table,
    instrument_notices,
    sensitivity_table,
)
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.capital.liquidity import RiskClassOverrides
from varflow.riskmodels.capital.tables import capital_tables
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.text import counted
from varflow.riskmodels.factors.data import MarketData
from varflow.riskmodels.factors.registry import FACTOR_KINDS
from varflow.riskmodels.factors.risk_classes import HORIZONS, RiskClassOverride, check_risk_class
from varflow.riskmodels.stress.tables import stress_tables
from varflow.tasks.books.side_tables import side_table

Made = tuple[dict[str, pd.DataFrame], list[Notice]]


def stress_and_capital(
    book: Book, scenarios: Sequence[Scenario], carry_from: int, memory: Arrays | None = None
) -> Made:
    """Return the last day's stress and capital tables, with `carry` from day `carry_from`.

    A part that fails leaves its tables empty, and costs the book nothing else. `memory` keeps
    the capital figures of earlier days from one run to the next.
    """
    today = book.on(book.last_day)
    parts: dict[str, Callable[[], Made]] = {
        "sensitivities": lambda: (
            {"sensitivities": sensitivity_table(today)},
            list(instrument_notices(today)),
        ),
        "key_rates": lambda: (
            {"key_rates": key_rate_table(today)},
            list(concentration_notices(today)),
        ),
        "carry": lambda: ({"carry": carry_table(book, carry_from)}, []),
        "scenarios": lambda: stress_tables(today, [each.definition() for each in scenarios]),
        "capital": lambda: capital_tables(book, book.risk_classes, memory),
    }
    made, notices = dict[str, pd.DataFrame](), list[Notice]()
    for name, make in parts.items():
        with side_table(notices, book.name, name):
            tables, said = make()
            made |= tables
            notices += said
    for name in made.keys() & {"scenarios", "capital"}:
        made[name] = _with_unpriced_noted(made[name], book)
    return {
        table.name: made.get(table.name, pd.DataFrame()).reindex(columns=table.schema.names)
        for table in (*STRESS_TABLES, *CAPITAL_TABLES)
    }, notices


def _with_unpriced_noted(rows: pd.DataFrame, book: Book) -> pd.DataFrame:
    """Add a note to each desk that has unpriced positions."""
    held = book.holdings.security[book.holdings.on(book.last_day)]
    for series in book.series if len(rows) else ():
        if count := book.securities_of(series)[held].sum() - len(
            book.priced(book.last_day, series)
        ):
            text = f"it leaves out {counted(count, 'position')} that could not be valued"
            notes = rows["note"].astype(object)
            noted = [text if pd.isna(each) else f"{text}; {each}" for each in notes]
            rows = rows.assign(note=notes.mask(rows["series"] == series, noted))
    return rows


def named_overrides(
    data: MarketData, classes: Mapping[str, str], horizons: Mapping[str, int]
) -> RiskClassOverrides:
    """Return the overrides in the arguments `risk_classes` and `liquidity_horizons`."""
    factors = [
        (kind.name, name)
        for kind in FACTOR_KINDS.values()
        for symbol in kind.grids(data)
        for name in kind.names_in(symbol)
    ]
    known = {name for _, name in factors}
    for argument, given in (("risk_classes", classes), ("liquidity_horizons", horizons)):
        for name in given.keys() - known:
            raise InputError(f"{argument}: {unknown('symbol', name, known)}")
    for each in classes.values():
        check_risk_class(each)
    for days in set(horizons.values()) - set(HORIZONS):
        raise InputError(f"liquidity_horizons: {days!r} is none of {HORIZONS}")
    return {
        (kind, name): RiskClassOverride(classes.get(name), horizons.get(name))
        for kind, name in factors
    }
