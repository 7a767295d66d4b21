"""The tables that describe a portfolio, or a desk, on its last day."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio
from varflow.data.schemas.base import Table
from varflow.data.schemas.books import (
    DESKS,
    EXCEPTION_DRIVERS,
    GROUPS,
    POSITION_SOURCES,
    POSITIONS,
    RECONCILIATION,
    VAR_CHANGES,
)
from varflow.data.schemas.portfolios import PORTFOLIO_TABLES
from varflow.data.store.draft import Draft, Hashes
from varflow.riskmodels.analysis.aggregation import aggregate
from varflow.riskmodels.analysis.common import HeadlineRows, NoTable
from varflow.riskmodels.analysis.contributions import SPLITS, contributions, headline_contributions
from varflow.riskmodels.analysis.copula_comparison import compare_copulas
from varflow.riskmodels.analysis.decay import decay_notices
from varflow.riskmodels.analysis.exception_drivers import drivers
from varflow.riskmodels.analysis.groups import group_rows
from varflow.riskmodels.analysis.positions_table import desk_rows, position_rows, source_rows
from varflow.riskmodels.analysis.var_change import var_change
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.books.series import PortfolioSeries
from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.copula import CopulaEstimator
from varflow.riskmodels.stress.worst_periods import worst_losses
from varflow.tasks.books.side_tables import side_table

SMALL_BOOK = 20
"""The most positions for which side tables are made without being asked for."""


@dataclass
class PortfolioResult:
    """Every portfolio table. The reason for an empty one is a warning, or else a note where the
    book gives no occasion for the table."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def analyse_portfolio(
    portfolio: Portfolio,
    history: PortfolioSeries,
    plan: ForecastPlan,
    record: HeadlineRows | None = None,
) -> PortfolioResult:
    """The tables of a portfolio of constant amounts. With a `record`, they include the headline
    estimator's contributions, and what made its exceptions."""
    result, made, settings = PortfolioResult(), {}, plan.settings
    small = sum(bool(each.amount) for each in portfolio.positions) <= SMALL_BOOK
    with side_table(result.notices, history.name, "worst_losses"):
        made["worst_losses"] = worst_losses(history)
    with side_table(result.notices, history.name, "contributions") as notices:
        made["contributions"] = contributions(
            history, settings, notices, None if small else plan.estimators
        )
        if record is not None and record.key.estimator not in SPLITS:
            parts = [made["contributions"], headline_contributions(history, plan, record)]
            made["contributions"] = pd.concat(filter(len, parts), ignore_index=True)
    with side_table(result.notices, history.name, "copulas") as notices:
        if not (small or _asks_for_copulas(plan)):
            raise NoTable(
                f"with over {SMALL_BOOK} positions it needs `copula` among the estimators",
                expected=True,
            )
        made["copulas"] = compare_copulas(history, settings, notices)
    with side_table(result.notices, history.name, "aggregation") as notices:
        made["aggregation"], made["standalone"] = aggregate(
            history, _horizons(portfolio), settings, notices
        )
    if record is not None:
        with side_table(result.notices, history.name, "exception_drivers"):
            made["exception_drivers"] = _exception_drivers(history, record)
    result.tables = _stamped(history, made, (*PORTFOLIO_TABLES, EXCEPTION_DRIVERS))
    return result


def analyse_desk(desk: Desk, plan: ForecastPlan, record: HeadlineRows) -> PortfolioResult:
    """The tables of a traded book, or of one of its desks."""
    result, made = PortfolioResult(), {}
    with side_table(result.notices, desk.name, "worst_losses"):
        made["worst_losses"] = worst_losses(desk)
    with side_table(result.notices, desk.name, "contributions"):
        made["contributions"] = headline_contributions(desk, plan, record)
        made["groups"] = group_rows(desk, made["contributions"])
    with side_table(result.notices, desk.name, "carry"):
        result.notices += decay_notices(desk, record)
    with side_table(result.notices, desk.name, "var_changes"):
        made["var_changes"] = var_change(desk, plan, record)
    with side_table(result.notices, desk.name, "exception_drivers"):
        made["exception_drivers"] = _exception_drivers(desk, record)
    if _asks_for_copulas(plan):
        with side_table(result.notices, desk.name, "copulas") as notices:
            made["copulas"] = compare_copulas(_as_amounts(desk), plan.settings, notices)
    result.tables = _stamped(
        desk, made, (*PORTFOLIO_TABLES, VAR_CHANGES, EXCEPTION_DRIVERS, GROUPS)
    )
    return result


def inventory(book: Book, settings: Settings) -> dict[str, pd.DataFrame]:
    """Return the tables `positions`, `position_sources` and `desks`."""
    positions = position_rows(book)
    made = [
        (POSITIONS, positions),
        (DESKS, desk_rows(book, positions, settings.reach)),
        (POSITION_SOURCES, source_rows(book)),
        (RECONCILIATION, book.reconciliation),
    ]
    return {table.name: rows.reindex(columns=table.schema.names) for table, rows in made}


def write_by_series(draft: Draft, tables: Mapping[str, pd.DataFrame]) -> Hashes:
    """A file for each desk, which is how a table is read by series."""
    hashes: Hashes = {}
    for name, frame in tables.items():
        for series, rows in frame.groupby("series", sort=False):
            hashes |= draft.write_tables({name: rows}, str(series))
    return hashes


def first_forecast_day(book: Book, plan: ForecastPlan) -> int:
    started = (
        0 if plan.start is None else int(np.searchsorted(book.factor_history.dates, plan.start))
    )
    return max(book.first_day, started)


def _exception_drivers(history: PortfolioSeries, record: HeadlineRows) -> pd.DataFrame:
    dates = record.lights.loc[record.lights["exception"].fillna(False), "date"].to_numpy()
    days = np.searchsorted(history.dates, dates.astype("datetime64[D]"))
    return drivers(history, days.tolist(), record.key.horizon)


def _asks_for_copulas(plan: ForecastPlan) -> bool:
    return any(isinstance(each, CopulaEstimator) for each in plan.estimators.values())


def _as_amounts(desk: Desk) -> History:
    if (
        len(desk.snapshot(len(desk) - 1).positions) > SMALL_BOOK
        or (history := desk.as_amounts()) is None
    ):
        raise NoTable(
            f"it is made for a desk of at most {SMALL_BOOK} stocks, futures and balances",
            expected=True,
        )
    return history


def _stamped(
    history: History, made: dict[str, pd.DataFrame], tables: tuple[Table, ...]
) -> dict[str, pd.DataFrame]:
    stamped = {}
    for table in tables:
        if (rows := made.get(table.name)) is None:
            stamped[table.name] = pd.DataFrame(
                np.empty((0, len(table.schema))), columns=table.schema.names
            )
            continue
        rows = rows.assign(series=history.name)
        dated = rows if "date" in rows else rows.assign(date=pd.Timestamp(history.dates[-1]))
        stamped[table.name] = dated.reindex(columns=table.schema.names)
    return stamped


def _horizons(portfolio: Portfolio) -> Ints:
    held = [each for each in portfolio.positions if each.amount]
    lacking = [each.symbol for each in held if each.horizon is None]
    if len(lacking) == len(held):
        raise NoTable("no position has a horizon", expected=True)
    if lacking:
        raise NoTable(f"give every position a horizon; there is none for {', '.join(lacking)}")
    return np.array([each.horizon for each in held])
