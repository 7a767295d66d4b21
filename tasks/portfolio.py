"""A portfolio's profit and loss from the prices of what it holds, and its tables."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial, reduce

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio, Position
from varflow.data.market.quality import LONGEST_BREAK_DAYS
from varflow.data.schemas.portfolios import PORTFOLIO_TABLES
from varflow.data.schemas.prices import QUALITY
from varflow.data.store.draft import Draft
from varflow.data.store.manifest import Partition
from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.history import History, Positions
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.engine.aggregation import aggregate
from varflow.riskmodels.engine.contributions import contributions
from varflow.riskmodels.engine.copula_comparison import compare_copulas
from varflow.riskmodels.engine.last_day import NoTable, TableNotices
from varflow.riskmodels.portfolio.worst_losses import worst_losses
from varflow.tasks.runtime.fingerprints import fingerprint, history_fingerprint, versions
from varflow.tasks.runtime.jobs import Job, Outcome, logger
from varflow.tasks.runtime.workspace import Workspace


@dataclass
class PortfolioResult:
    """Every portfolio table. The reason for an empty one is a warning, or else a note where the
    book gives no occasion for the table."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def portfolio_history(
    portfolio: Portfolio, prices: Mapping[str, pd.DataFrame]
) -> tuple[History, pd.DataFrame]:
    """The P&L of constant amounts over gross exposure, and `quality` rows for the dropped days.

    Prices are aligned before returns are taken, so a move on a dropped day is not lost: it falls
    into the next common day's return.
    """
    try:
        levels = {each.symbol: _levels(each, prices) for each in portfolio.positions}
        common = _common_dates(levels)
    except InputError as error:
        raise InputError(f"portfolio {portfolio.name!r}: {error}") from None
    amounts = np.array([each.amount for each in portfolio.positions], dtype=float)
    moves = [_log_returns(each, levels[each.symbol][common]) for each in portfolio.positions]
    exposure = float(np.abs(amounts).sum())
    profit = sum(amount * np.expm1(move) for amount, move in zip(amounts, moves, strict=True))
    history = History(
        name=portfolio.name,
        dates=common.to_numpy().astype("datetime64[D]")[1:],
        returns=np.asarray(profit / exposure),
        exposure=exposure,
        positions=Positions(_names(portfolio), amounts, np.column_stack(moves)),
    )
    return history, _quality(portfolio.name, levels, common)


def analyse_portfolio(
    portfolio: Portfolio, history: History, settings: Settings
) -> PortfolioResult:
    """The tables for the history's last day, in currency."""
    result, made = PortfolioResult(), {}
    with _reporting(result, history.name, "worst_losses"):
        made["worst_losses"] = worst_losses(history)
    with _reporting(result, history.name, "contributions") as notices:
        made["contributions"] = contributions(history, settings, notices)
    with _reporting(result, history.name, "copulas") as notices:
        made["copulas"] = compare_copulas(history, settings, notices)
    with _reporting(result, history.name, "aggregation") as notices:
        made["aggregation"], made["standalone"] = aggregate(
            history, _horizons(portfolio), settings, notices
        )
    stamp = {"series": history.name, "date": pd.Timestamp(history.dates[-1])}
    for table in PORTFOLIO_TABLES:
        rows = made.get(table.name, pd.DataFrame())
        result.tables[table.name] = rows.assign(**stamp).reindex(columns=table.schema.names)
    return result


@contextmanager
def _reporting(result: PortfolioResult, name: str, table: str) -> Iterator[TableNotices]:
    """A side table that cannot be made is left empty, and never costs the book its VaR."""
    said = TableNotices(name, table)
    try:
        # Far tails underflow; what is not finite in the end is published as null.
        with np.errstate(all="ignore"):
            yield said
    except NoTable as reason:
        notice = note if reason.expected else warning
        result.notices.append(notice("no_table", name, f"{name}: no {table} table: {reason}"))
    except (OSError, MemoryError):
        raise
    except Exception as error:
        logger.exception("The %s table of %s failed", table, name)
        text = f"{name}: no {table} table: internal error: {error!r}"
        result.notices.append(warning("table_failed", name, text))
    else:
        result.notices += said.notices


def _horizons(portfolio: Portfolio) -> Ints:
    held = [each for each in portfolio.positions if each.amount]
    lacking = [each.symbol for each in held if each.horizon is None]
    if len(lacking) == len(held):
        raise NoTable("no position has a horizon", expected=True)
    if lacking:
        raise NoTable(f"give every position a horizon; there is none for {', '.join(lacking)}")
    return np.array([each.horizon for each in held])


def _levels(position: Position, prices: Mapping[str, pd.DataFrame]) -> pd.Series:
    symbol = position.symbol
    if symbol not in prices:
        raise InputError(unknown("symbol", symbol, prices))
    frame = prices[symbol]
    if frame.empty:
        raise InputError(f"{symbol} has no prices up to the as-of date")
    is_yield = frame["kind"].iloc[0] == "yield"
    if is_yield and position.maturity is None:
        raise InputError(f"{symbol} is a yield: give the position the bond's maturity, in years")
    if not is_yield and position.maturity is not None:
        raise InputError(
            f"{symbol} is a price series, so it takes no maturity: remove the maturity, "
            'or set kind = "yield" on its source'
        )
    column = "close" if is_yield or frame["adj_close"].isna().any() else "adj_close"
    return pd.Series(frame[column].to_numpy(float), index=pd.DatetimeIndex(frame["date"]))


def _common_dates(levels: Mapping[str, pd.Series]) -> pd.DatetimeIndex:
    common = reduce(pd.Index.intersection, (series.index for series in levels.values()))
    if len(common) >= 2:
        return common.sort_values()
    ends_first = min(levels, key=lambda symbol: levels[symbol].index[-1])
    starts_last = max(levels, key=lambda symbol: levels[symbol].index[0])
    spans = "; ".join(
        f"{symbol} runs from {levels[symbol].index[0]:%F} to {levels[symbol].index[-1]:%F}"
        for symbol in dict.fromkeys([ends_first, starts_last])
    )
    raise InputError(f"its symbols have no common history: fewer than 2 dates are shared ({spans})")


def _log_returns(position: Position, levels: pd.Series) -> Floats:
    values = levels.to_numpy()
    if position.maturity is None:
        return np.log(values[1:] / values[:-1])
    return -position.maturity * np.diff(values) / 100


def _names(portfolio: Portfolio) -> tuple[str, ...]:
    """Each position's symbol, with its place in the list where a symbol is held twice."""
    held = Counter(each.symbol for each in portfolio.positions)
    return tuple(
        each.symbol if held[each.symbol] == 1 else f"{each.symbol} #{place}"
        for place, each in enumerate(portfolio.positions, start=1)
    )


def _quality(name: str, levels: Mapping[str, pd.Series], common: pd.DatetimeIndex) -> pd.DataFrame:
    """A row for each day dropped after the first common one, one for all those before it, and
    one for each long break."""
    absent = pd.DataFrame(levels).sort_index().isna()
    early = absent.index[absent.index < common[0]]
    rows = []
    if len(early):
        detail = f"the common history starts on {common[0]:%F}; {len(early):,} days come before"
        rows.append((name, early[-1], "before_common_history", "dropped", detail))
    later = absent[absent.any(axis=1) & (absent.index > common[0])]
    for date, missing in zip(later.index, later.to_numpy(), strict=True):
        problem = "not_common_date" if date < common[-1] else "after_common_history"
        detail = f"no price for {', '.join(absent.columns[missing])}"
        rows.append((name, date, problem, "dropped", detail))
    for date, days in zip(common[1:], (common[1:] - common[:-1]).days, strict=True):
        if days > LONGEST_BREAK_DAYS:
            detail = f"{days} days since the common date before; the move counts as one day's"
            rows.append((name, date, "gap", "kept", detail))
    return pd.DataFrame(sorted(rows), columns=QUALITY.schema.names)


def portfolio_jobs(work: Workspace) -> list[Job]:
    jobs = []
    for portfolio in work.config.portfolios:
        name, settings = portfolio.name, work.plan.settings
        if (history := work.histories.get(name)) is None:
            continue
        inputs = fingerprint(versions(), history_fingerprint(history), portfolio, settings)
        if not work.reuse(f"portfolio/{name}", inputs):
            analyse = partial(_analyse, portfolio, history, settings, inputs, work.draft)
            jobs.append(Job(f"Analyse portfolio {name}", name, analyse))
    return jobs


def _analyse(
    portfolio: Portfolio, history: History, settings: Settings, inputs: str, draft: Draft
) -> Outcome:
    result = analyse_portfolio(portfolio, history, settings)
    partition = Partition(subject=portfolio.name, fingerprint=inputs, notices=result.notices)
    hashes = draft.write_tables(result.tables, portfolio.name)
    return Outcome().add(f"portfolio/{portfolio.name}", partition, hashes)
