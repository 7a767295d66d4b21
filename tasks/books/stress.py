"""What is asked of a book beside its VaR: sensitivities, carry, stress tests and capital."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from varflow.data.config.scenarios import Scenario
from varflow.data.readers.curves import curve_of
from varflow.data.schemas.capital import CAPITAL_TABLES
from varflow.data.schemas.stress import STRESS_TABLES
from varflow.riskmodels.analysis.sensitivities import (
    carry_table,
    instrument_notices,
    sensitivity_table,
)
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.capital.liquidity import RiskClassOverrides
from varflow.riskmodels.capital.tables import capital_tables
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.text import counted
from varflow.riskmodels.factors.base import MarketData
from varflow.riskmodels.factors.risk_classes import HORIZONS, RiskClassOverride, check_risk_class
from varflow.riskmodels.stress.tables import stress_tables
from varflow.tasks.books.open import SourceSeries
from varflow.tasks.runtime.jobs import logger

Made = tuple[dict[str, pd.DataFrame], list[Notice]]


def stress_and_capital(
    book: Book, scenarios: Sequence[Scenario], stated: RiskClassOverrides, carry_from: int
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


def risk_class_overrides(markets: SourceSeries) -> RiskClassOverrides:
    """What each symbol's source says of its risk class and liquidity horizon."""
    found: dict[tuple[str, str], RiskClassOverride] = {}
    for symbol, source in markets.options.items():
        if symbol in markets.series and (source.risk_class or source.liquidity_horizon):
            stated = RiskClassOverride(source.risk_class, source.liquidity_horizon)
            found |= dict.fromkeys(_factors_of(symbol, markets.series[symbol].kind), stated)
    return found


def named_overrides(
    data: MarketData, classes: Mapping[str, str], horizons: Mapping[str, int]
) -> RiskClassOverrides:
    """As `statements`, from the arguments `risk_classes` and `liquidity_horizons`."""
    currencies = {code for pair in data.exchange_rates for code in (pair[:3], pair[3:])}
    kinds = {"price": data.prices, "volatility": data.volatilities, "rate": data.curves}
    factors = [
        (kind, name) for kind, names in {**kinds, "fx": currencies}.items() for name in names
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


def _factors_of(symbol: str, kind: str) -> list[tuple[str, str]]:
    if kind == "curve":
        return [("rate", curve_of(symbol)[0])]
    if kind == "fx":
        return [("fx", symbol[:3]), ("fx", symbol[-3:])]
    return [("volatility" if kind == "volatility" else "price", symbol)]
