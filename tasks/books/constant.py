"""A portfolio of constant amounts: its history, and a book for its stress tests and capital."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio, Position
from varflow.data.config.sources import QUOTE_RULES
from varflow.data.market.bars import CLOSE, Bars
from varflow.data.market.quality import LONGEST_BREAK_DAYS
from varflow.data.schemas.prices import QUALITY
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.build import assemble
from varflow.riskmodels.books.constant import ConstantPortfolio, earnings
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.capital.basel import YEAR
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.history import ConstantAmounts, History
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.numerics import Dates, Floats
from varflow.riskmodels.engine.notices import short_stress_history
from varflow.riskmodels.factors.data import FactorGrid, Quotes
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.pricers.schedules import DAYS_A_YEAR
from varflow.tasks.books.series import SourceSeries


def portfolio_history(
    portfolio: Portfolio, prices: Mapping[str, pd.DataFrame]
) -> tuple[ConstantPortfolio, pd.DataFrame]:
    """Return the P&L over gross exposure, and `quality` rows for the days that are dropped.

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
    positions = ConstantAmounts(_names(portfolio), amounts, np.column_stack(moves))
    history = ConstantPortfolio(
        name=portfolio.name,
        dates=common.to_numpy().astype("datetime64[D]")[1:],
        returns=np.asarray(sum(earnings(positions).T) / exposure),
        exposure=exposure,
        positions=positions,
    )
    return history, _quality(portfolio.name, levels, common)


def stress_notices(
    portfolio: Portfolio, prices: Mapping[str, pd.DataFrame], history: History, level: float
) -> list[Notice]:
    """A warning if a late listing hides a worse period from the portfolio's stressed VaR."""
    log_levels = {}
    for name, each in zip(_names(portfolio), portfolio.positions, strict=True):
        levels = _levels(each, prices)
        moves = np.append(0.0, _log_returns(each, levels))
        log_levels[name] = pd.Series(np.cumsum(moves), levels.index)
    return list(short_stress_history(history, pd.DataFrame(log_levels).sort_index(), level))


def _levels(position: Position, prices: Mapping[str, pd.DataFrame]) -> pd.Series:
    symbol = position.symbol
    if symbol not in prices:
        raise InputError(unknown("symbol", symbol, prices))
    frame = prices[symbol]
    if frame.empty:
        raise InputError(f"{symbol} has no prices up to the as-of date")
    is_yield = QUOTE_RULES[frame["kind"].iloc[0]].signed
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
    names = QUALITY.schema.names
    return pd.DataFrame(sorted(rows), columns=names[:5]).reindex(columns=names)


def inline_book(portfolio: Portfolio, markets: SourceSeries, shocked: Iterable[str]) -> Book:
    """Return a book that holds the amounts on the last year's days that its symbols share.

    As in its forecasts, no currency is converted, and a position on a yield is a zero-coupon bond
    whose maturity stays the same.
    """
    held = [each for each in portfolio.positions if each.amount]
    dates = reduce(
        np.intersect1d, (markets.series[each.symbol].dates for each in portfolio.positions)
    )
    dates = dates.astype("datetime64[D]")
    currency, _ = markets.home_currency(portfolio.name, None)
    yields = {
        each.symbol: _flat_curve(markets.series[each.symbol]) for each in held if each.maturity
    }
    prices = {name: replace(grid, currency="") for name, grid in PRICE.grids(markets.data).items()}
    curves = {**RATE.grids(markets.data), **yields}
    data = replace(
        markets.data, grids={**markets.data.grids, PRICE.name: prices, RATE.name: curves}
    )
    ledger = _ledger(portfolio.name, held, dates[1:][-YEAR - 1 :])
    span = dates[1], dates[-1]
    book, _ = assemble(portfolio.name, ledger, data, currency, lambda *_: dates, shocked, span)
    return replace(book, risk_classes=markets.risk_classes())


def _flat_curve(bars: Bars) -> FactorGrid:
    rates = bars.values[:, CLOSE] / 100
    return FactorGrid({(0.0,): Quotes(bars.dates.astype("datetime64[D]"), rates, rates)})


def _ledger(name: str, held: Sequence[Position], dates: Dates) -> Ledger:
    """Return a row for each day and position. A bond is a new security on every day."""
    day, line = np.divmod(np.arange(len(dates) * len(held)), len(held))
    lives = np.array([np.ceil(DAYS_A_YEAR * (each.maturity or 0)) for each in held], np.int64)[line]
    keys = np.where(lives > 0, day, 0) * len(held) + line
    _, firsts, security = np.unique(keys, return_index=True, return_inverse=True)
    is_bond = lives[firsts] > 0
    securities = Securities.of(
        symbol=[held[each].symbol for each in line[firsts]],
        type=np.where(is_bond, "bond", "stock"),
        coupon=np.where(is_bond, 0.0, np.nan),
        maturity=np.where(is_bond, (dates[day] + lives)[firsts], np.datetime64("NaT")),
    )
    amounts = np.array([each.amount for each in held], dtype=float)
    return Ledger.of(
        securities,
        [f"portfolio {name!r}"],
        security=security,
        date=dates[day],
        amount=amounts[line],
        line=line + 1,
    )
