"""Trying trades on a published version: its figures and limits before and after."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from varflow.data.config.forecasting import Forecasting
from varflow.data.config.portfolios import Portfolio, Position
from varflow.data.store.run import Run
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import Desk, desks
from varflow.riskmodels.books.ledger import POSITION
from varflow.riskmodels.books.notices import book_notices, why_unpriced
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.rows import forecast_rows
from varflow.riskmodels.estimators.registry import headline_estimator
from varflow.riskmodels.horizons.revaluation import headline_method
from varflow.tasks.books.constant import inline_book, portfolio_history
from varflow.tasks.books.open import open_book
from varflow.tasks.books.series import SourceSeries
from varflow.tasks.books.stored import stored_ledger, stored_markets, stored_portfolio
from varflow.tasks.monitoring.limits import check_limits
from varflow.tasks.monitoring.wholeness import doubts_in, notices_of
from varflow.tasks.whatif.funds import tests_after
from varflow.tasks.whatif.tables import compared, stored_scenarios, tables_after
from varflow.tasks.whatif.trades import read_trades

_OF_TRADES = ("stale", "no_multiplier", "price_not_matched")
_KEY = ["series", "estimator", "horizon", "holding_method", "level"]


@dataclass(frozen=True, eq=False)
class WhatIf:
    """Figures of the `portfolio` and of each desk that trades, in `_before` and `_after` columns:
    the headline estimator's `risk`, the book's `limits`, stress `scenarios`, `sensitivities`,
    `capital` and `fund_tests`."""

    portfolio: str
    date: np.datetime64
    risk: pd.DataFrame
    limits: pd.DataFrame
    scenarios: pd.DataFrame
    sensitivities: pd.DataFrame
    capital: pd.DataFrame
    fund_tests: pd.DataFrame
    notices: list[Notice]


@dataclass(frozen=True, eq=False)
class _Traded:
    """The series that the trades change, and the tables that follow from their book."""

    histories: Sequence[History]
    tables: dict[str, pd.DataFrame]
    notices: list[Notice]
    book: Book | None = None


def what_if(run: Run, path: Path, name: str | None = None) -> WhatIf:
    """Add the trades in the file at `path` to the portfolio `name`, on its last day in `run`."""
    config = run.manifest.configuration
    portfolio = _chosen(run, name)
    settings = Forecasting.model_validate(
        {key: config[key] for key in Forecasting.model_fields if key in config}
    )
    plan = settings.plan()
    date = np.datetime64(run.manifest.series[portfolio.name].last_date)
    markets = stored_markets(run, date)
    traded = (_on_amounts if portfolio.positions else _on_book)(run, portfolio, markets, path, date)

    own = [each for each in run.manifest.series if f"{each}/".startswith(f"{portfolio.name}/")]
    before = pd.concat([run.tomorrow(series) for series in own], ignore_index=True)
    headlines = {each.name: _headline(each, plan) for each in traded.histories}
    named = {limit.get("estimator") for limit in config["limits"]} & plan.estimators.keys()
    fresh = [_tomorrow(each, plan, {headlines[each.name], *named}) for each in traded.histories]
    after = pd.concat([*fresh, before[~before["series"].isin(headlines)]], ignore_index=True)

    risk = after[after["estimator"] == after["series"].map(headlines)][[*_KEY, "var", "es"]]
    risk = before[[*_KEY, "var", "es"]].merge(
        risk, "right", on=_KEY, suffixes=("_before", "_after")
    )
    risk = _headline_rule_first(risk, traded.histories)
    limits = _limits(run, own, headlines, {"forecasts": after, **traded.tables}, traded.notices)
    scenarios, sensitivities, capital = _stress_figures(run, traded)
    tests = tests_after(run, settings, traded.book, markets) if traded.book else pd.DataFrame()
    return WhatIf(
        portfolio.name, date, risk, limits, scenarios, sensitivities, capital, tests, traded.notices
    )


def _chosen(run: Run, name: str | None) -> Portfolio:
    portfolios = {each["name"]: each for each in run.manifest.configuration["portfolios"]}
    traded = [each for each, keys in portfolios.items() if not keys.get("positions")]
    if not portfolios:
        raise InputError(f"run {run.id} has no portfolio to trade")
    if name is None and len(choices := traded or list(portfolios)) > 1:
        raise InputError(f"say which portfolio trades with --portfolio: {', '.join(choices)}")
    if (name := name or choices[0]) not in portfolios:
        raise InputError(unknown("portfolio", name, portfolios))
    if name not in run.manifest.series:
        why = run.manifest.failures.get(name, "it was not asked for")
        raise InputError(f"run {run.id} has no figures of {name}: {why}")
    return stored_portfolio(run, name)


def _on_book(
    run: Run, portfolio: Portfolio, markets: SourceSeries, path: Path, date: np.datetime64
) -> _Traded:
    name = portfolio.name
    held, about = stored_ledger(run.table("positions", name)), run.table("desks", name).iloc[0]
    ledger, notices = read_trades(path, portfolio, about["currency"], markets, held)
    tests = stored_scenarios(run)
    span = about["history_from"].to_datetime64().astype("datetime64[D]"), date
    book, said = open_book(portfolio, about["currency"], ledger, markets, tests, span=span)
    for entry in np.flatnonzero(np.isnan(book.holdings.quantity)):
        raise InputError(why_unpriced(book, int(entry), book.last_day))
    traded = ledger.desks[ledger.security[ledger.entry != POSITION]]
    paths = {f"{name}/{desk}/" if desk else f"{name}/" for desk in traded}
    changed = [each for each in book.series if any(path.startswith(f"{each}/") for path in paths)]
    for series in changed:
        if series not in run.manifest.series:
            notices.append(warning("new_desk", series, f"{series} is a new desk"))
    notices += [each for each in book_notices(book, 1) if each.code in _OF_TRADES]
    tables = tables_after(run, book, tests)
    return _Traded(_desks(book, changed), tables, [*notices, *said], book)


def _desks(book: Book, names: Sequence[str]) -> list[Desk]:
    """A desk that the trades close is there too, with nothing in it."""
    dates, found = book.factor_history.dates, {each.name: each for each in desks(book)}
    nothing = np.full(len(dates), np.nan)
    return [
        found.get(name) or Desk(name, dates, nothing, book=book, opened=book.last_day)
        for name in names
    ]


def _on_amounts(
    run: Run, portfolio: Portfolio, markets: SourceSeries, path: Path, date: np.datetime64
) -> _Traded:
    """A quantity is turned into an amount at the last close."""
    trades, notices = read_trades(path, portfolio, "USD", markets)
    maturities = {each.symbol: each.maturity for each in portfolio.positions}
    positions = list(portfolio.positions)
    for row, security in enumerate(trades.security):
        symbol, amount = trades.securities.symbol[security], trades.amount[row]
        if symbol not in markets.series:
            raise InputError(f"{trades.where(row)}: {unknown('symbol', symbol, markets.series)}")
        if trades.securities.type[security] != "stock" or (
            maturities.get(symbol) and np.isnan(amount)
        ):
            raise InputError(
                f"{trades.where(row)}: {portfolio.name} takes a `symbol` and an `amount` alone"
            )
        if np.isnan(amount):
            close = markets.series[symbol].closes()["close"].iloc[-1]
            amount = trades.quantity[row] * trades.securities.filled("multiplier")[security] * close
        positions.append(
            Position(symbol=symbol, amount=float(amount), maturity=maturities.get(symbol))
        )
    prices = {each.symbol: markets.series[each.symbol].closes() for each in positions}
    traded = portfolio.model_copy(update={"positions": positions})
    history, _ = portfolio_history(traded, prices)
    if history.dates[-1] != date:
        raise InputError(
            f"{path}: the prices of what it trades end on {history.dates[-1]}, before {date}"
        )
    tests = stored_scenarios(run)
    book = inline_book(traded, markets, {factor for test in tests for factor in test.shocks})
    return _Traded([history], tables_after(run, book, tests), notices)


def _headline(history: History, plan: ForecastPlan) -> str:
    usable = [
        name
        for name, each in plan.estimators.items()
        if not each.unsuitable(history) and each.history_needed(plan.settings) <= len(history)
    ]
    if not usable:
        raise InputError(
            f"{history.name}: after these trades no estimator has the history it needs"
        )
    return headline_estimator(usable, history.is_proportional)


def _headline_rule_first(risk: pd.DataFrame, histories: Sequence[History]) -> pd.DataFrame:
    is_proportional = {each.name: each.is_proportional for each in histories}
    parts = []
    for _, rows in risk.groupby(["series", "horizon"], sort=False):
        methods = rows["holding_method"]
        is_first = methods == headline_method(methods, is_proportional[rows["series"].iloc[0]])
        parts += [rows[is_first], rows[~is_first]]
    return pd.concat(parts or [risk], ignore_index=True)


def _tomorrow(history: History, plan: ForecastPlan, estimators: set[Any]) -> pd.DataFrame:
    chosen = replace(plan, estimators={name: plan.estimators[name] for name in sorted(estimators)})
    block = Block(history, np.array([len(history) - 1]), plan.settings)
    rows = forecast_rows(block, chosen, forecast_block(block, chosen))
    return rows.astype(dict.fromkeys(["series", "estimator", "holding_method", "status"], "str"))


def _limits(
    run: Run,
    own: Sequence[str],
    headlines: Mapping[str, str],
    tables: Mapping[str, pd.DataFrame],
    notices: Sequence[Notice],
) -> pd.DataFrame:
    """Both sides are checked alike, so the rows pair off in order."""
    published = run.table("headlines")
    changed = published.assign(
        estimator=published["series"].map(headlines).fillna(published["estimator"])
    )
    said = notices_of(run)
    before = check_limits(run, published, doubts_in(run.manifest, said))
    after = check_limits(run, changed, doubts_in(run.manifest, [*said, *notices]), tables)
    figures = ["var", "status", "reason"]
    sides = [before[figures].add_suffix("_before"), after[figures].add_suffix("_after")]
    both = pd.concat([before[["series", "measure", "limit"]], *sides], axis=1)
    return both[both["series"].isin(own)].reset_index(drop=True)


def _stress_figures(run: Run, traded: _Traded) -> list[pd.DataFrame]:
    """The scenarios, sensitivities and capital of the series that trade.

    The scenarios are the user's own, and whichever other is worst after the trades.
    """
    series = [each.name for each in traded.histories]
    names = ("scenarios", "sensitivities", "capital")
    before = [run.table(name) for name in names]
    after = [traded.tables.get(name, run.table(name)[:0]) for name in names]
    own = after[0]["scenario"].isin([each.name for each in stored_scenarios(run)])
    worst = after[0][~own].sort_values("pnl").drop_duplicates("series").index
    after[0] = after[0][own | after[0].index.isin(worst)]
    for tables in (before, after):
        tables[1] = tables[1].drop(columns="date").melt("series", var_name="measure")
    keys = [("scenario", "pnl"), ("measure", "value"), ("measure", "value")]
    return [
        compared(old, new, *key, series) for old, new, key in zip(before, after, keys, strict=True)
    ]
