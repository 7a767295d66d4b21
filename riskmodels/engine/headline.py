"""A book's headline forecast on its last day: who contributes to it, and why it moved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.panel import ONE_DAY_METHOD, Key
from varflow.riskmodels.engine.last_day import NoTable
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.rolling import forecast_block
from varflow.riskmodels.estimators.factor_fhs import FactorFhs
from varflow.riskmodels.instruments.valuation import values
from varflow.riskmodels.portfolio.constant_amounts import earnings, held
from varflow.riskmodels.portfolio.contributions import at_todays_volatility, smoothed_shares
from varflow.riskmodels.portfolio.desk import Desk


@dataclass(frozen=True, eq=False)
class Record:
    """A series' rows of `traffic_lights`, and of `forecasts` on its last date."""

    lights: pd.DataFrame
    tomorrow: pd.DataFrame

    @property
    def key(self) -> Key:
        return Key(*self.lights.iloc[-1][list(Key._fields)])


def last_day_risk(history: History, plan: ForecastPlan, key: Key) -> tuple[Floats, Floats]:
    """VaR and ES at each level, in currency, made afresh. They are NaN where there is none."""
    only = replace(
        plan,
        estimators={key.estimator: plan.estimators[key.estimator]},
        horizons=(key.horizon,),
        holding_methods=(key.holding_method,),
    )
    today = np.array([len(history) - 1])
    (forecast,) = forecast_block(Block(history, today, plan.settings), only)
    if forecast.risk is None:
        raise NoTable(str(forecast.left_out))
    exposure = history.exposures(today)[0]
    return forecast.risk.var[0] * exposure, forecast.risk.es[0] * exposure


def headline_contributions(history: History, plan: ForecastPlan, record: Record) -> pd.DataFrame:
    """Rows of `contributions`: smoothed Euler shares of the headline's one-day figures."""
    key, levels, today = record.key, plan.settings.levels, len(history) - 1
    rows = record.tomorrow
    rows = rows[(rows["estimator"] == key.estimator) & (rows["horizon"] == 1)].sort_values("level")
    if len(rows):
        var, es = rows["var"].to_numpy(), rows["es"].to_numpy()
    else:
        var, es = last_day_risk(
            history, plan, key._replace(horizon=1, holding_method=ONE_DAY_METHOD)
        )
    if np.isnan(var).any():
        raise NoTable(f"{key.estimator} has no forecast on the last day")
    held_today = _held(history)
    if not len(held_today):
        raise NoTable("it holds nothing", expected=True)
    if isinstance(history, Desk) and history.riskless(np.array([today]))[0]:
        var_shares = es_shares = np.zeros((len(levels), len(held_today)))
    else:
        parts = _scenarios(history, plan, key.estimator)
        var_shares, es_shares = smoothed_shares(parts, plan.settings.tails)
    return pd.concat([held_today] * len(levels), ignore_index=True).assign(
        estimator=key.estimator,
        level=np.repeat(levels, len(held_today)),
        var=(var[:, None] * var_shares).ravel(),
        es=(es[:, None] * es_shares).ravel(),
        var_share=var_shares.ravel(),
        es_share=es_shares.ravel(),
    )


def var_change(desk: Desk, plan: ForecastPlan, record: Record) -> pd.DataFrame:
    """The row of `var_changes`. The market's part is the change that the day before's units would
    have seen, and the rest is from trades."""
    key, today, book = record.key, len(desk) - 1, desk.book
    by_date = record.lights.set_index("date")["var"]
    previous, var = by_date.reindex(desk.dates[today - 1 :].astype("datetime64[ms]")).to_numpy()
    if np.isnan(previous + var):
        raise NoTable("it lacks a forecast on one of the last two days", expected=True)
    before, after = (book.priced(day, desk.name) for day in (today - 1, today))
    columns: Sequence[np.ndarray] = book.holdings.contract, book.holdings.quantity
    if all(np.array_equal(column[before], column[after]) for column in columns):
        untraded = var
    elif not len(before):
        untraded = 0.0
    else:
        carried = replace(desk, book=book.without_last_trades(), opened=today)
        untraded = last_day_risk(carried, plan, key)[0][plan.settings.levels.index(key.level)]
    row = {
        "previous_date": desk.dates[today - 1],
        **key._asdict(),
        "previous_var": previous,
        "market": untraded - previous,
        "trades": var - untraded,
        "var": var,
    }
    return pd.DataFrame([row])


def _held(history: History) -> pd.DataFrame:
    if not isinstance(history, Desk):
        book = held(history)
        return pd.DataFrame({"position": book.names, "amount": book.amounts * history.exposure})
    today = len(history) - 1
    positions, market, _ = history.exposed(today)
    return pd.DataFrame(
        {
            "position": history.book.labels(today, history.book.priced(today, history.name)),
            "amount": values(positions, market),
            "desk": [desk or None for desk in positions.desk],
            "currency": positions.currency,
        }
    )


def _scenarios(history: History, plan: ForecastPlan, name: str) -> Floats:
    """Scenarios by positions, of the kind that the estimator reads its figure off."""
    estimator, settings, today = plan.estimators[name], plan.settings, len(history) - 1
    block = Block(history, np.array([today]), settings)
    if isinstance(estimator, FactorFhs):
        return estimator.last_scenarios(block)
    tracks_volatility = estimator.sample_deviation(block) is None
    count = estimator.history_needed(settings)
    days = slice(
        max(today + 1 - (max(count, settings.fit_window) if tracks_volatility else count), 0),
        today + 1,
    )
    if isinstance(history, Desk):
        exposed = history.exposed(today)
        parts = exposed.pnl(history.book.history.moves.T[exposed.columns, days])
    else:
        parts = earnings(held(history), days)
    return at_todays_volatility(parts) if tracks_volatility else parts
