"""The history of a portfolio of constant amounts, from the prices of what it holds."""

from collections import Counter
from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio, Position
from varflow.data.config.sources import RATE_KINDS
from varflow.data.market.quality import LONGEST_BREAK_DAYS
from varflow.data.schemas.prices import QUALITY
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.history import ConstantAmounts, History
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.engine.book_cautions import short_stress_history
from varflow.riskmodels.portfolio.constant_amounts import earnings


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
    positions = ConstantAmounts(_names(portfolio), amounts, np.column_stack(moves))
    history = History(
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
    is_yield = frame["kind"].iloc[0] in RATE_KINDS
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
