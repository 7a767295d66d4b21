"""A fund under one rule, and its figures on any of its days."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from varflow.riskmodels.books.desk import UNPRICED, Desk
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.panel import ONE_DAY_METHOD
from varflow.riskmodels.core.risk import Risk
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.factors.data import latest_rows
from varflow.riskmodels.funds.base import BACKTEST_DAYS, LEVEL, Rule, TestTerms
from varflow.riskmodels.funds.leverage import Leverage, leverage, market_value
from varflow.riskmodels.instruments.labels import descriptions

_YEAR = np.sqrt(252)
_DECIMALS = 6  # or a fund at exactly twice its index would breach by a rounding error


@dataclass(frozen=True, eq=False)
class Fund:
    """A book, its test, and the `reference` that is on its calendar and in its currency.

    `plan` has one estimator, and the holding methods to try in turn. `navs` are the net assets by
    date, or None for the book's market value. One that is over `nav_lag` days old is stale.
    """

    desk: Desk
    rule: Rule
    terms: TestTerms
    plan: ForecastPlan
    reference: Desk | None = None
    navs: pd.Series | None = None
    nav_lag: int = 0

    @property
    def key(self) -> dict[str, str]:
        return {"series": self.desk.name, "rule": self.rule.name, "test": self.terms.test}

    @property
    def title(self) -> str:
        return f"{self.desk.name}, {self.rule.title}"

    def net_assets(self, days: Ints) -> Floats:
        """Return the latest NAV that was known on each day, or NaN where none is above zero."""
        if self.navs is None:
            found = _market_values(self.desk, days)
        else:
            found = np.append(self.navs, np.nan)[self._nav_rows[days]]
        return np.where(found > 0, found, np.nan)

    def doubts(self, days: Ints) -> pd.DataFrame:
        """Return, for each reason, the days on which the figures are not whole."""
        every = np.arange(days[0], days[-1] + 1)
        found = {"unpriced": self.desk.shortcomings(every)[UNPRICED][days - days[0]]}
        if self.navs is not None:
            stamps = np.append(self.navs.index.to_numpy("datetime64[D]"), self.desk.dates[0] - 1)
            age = days - latest_rows(self.desk.dates, stamps[self._nav_rows[days]])
            found["nav_stale"] = age > self.nav_lag
        if self.reference is not None and self.terms.test == "relative":
            is_stale = (days == len(self.desk) - 1) & bool(self.reference.book.stale)
            unpriced = self.reference.shortcomings(every)[UNPRICED][days - days[0]]
            found["reference_partial"] = unpriced | is_stale
        return pd.DataFrame(found)

    def figures(self, days: Ints) -> pd.DataFrame:
        """Return the figures of `fund_tests` that need no record, for some days in order."""
        nav = self.net_assets(days)
        rows = _forecasts(self.desk, days, self.plan, self.terms).assign(nav=nav)
        rows["var_share"] = rows["var"] / nav
        rows[["reference_var_share", "ratio", "tracking_error"]] = np.nan
        if self.reference is not None:
            # The same holding method as the fund's, or the ratio would mean nothing.
            plan = replace(self.plan, holding_methods=tuple(rows["holding_method"][:1]))
            theirs = _forecasts(self.reference, days, plan, self.terms)
            share = theirs["var"] / _market_values(self.reference, days)
            rows["reference_var_share"] = share.where(share > 0)
            rows["ratio"] = (rows["var_share"] / rows["reference_var_share"]).round(_DECIMALS)
            rows["tracking_error"] = [self._active(day).sum(axis=1).std() * _YEAR for day in days]
            rows["result"] = rows["result"].fillna("the reference: " + theirs["result"])
        levered = np.array([leverage(self.desk.book, day) for day in days.tolist()])
        rows[list(Leverage._fields)] = levered / nav[:, None]
        tested = rows["ratio" if self.terms.test == "relative" else "var_share"]
        return rows.assign(
            **self.key,
            date=self.desk.dates[days].astype("datetime64[ms]"),
            limit=self.terms.limit,
            utilisation=tested / self.terms.limit,
        )

    def tracking_rows(self) -> pd.DataFrame:
        """Return each security's part of the last day's tracking error, by Euler's rule."""
        if self.reference is None:
            return pd.DataFrame()
        parts = self._active(len(self.desk) - 1)
        active = parts.sum(axis=1)
        covariances = (parts - parts.mean()).T @ (active - active.mean()) / (len(active) - 1)
        share = covariances / active.var() if active.std() > 1e-12 else 0 * covariances
        rows = pd.DataFrame({"share": share, "tracking_error": share * active.std() * _YEAR})
        rows = rows.rename_axis("position").reset_index()
        return rows.assign(**self.key, date=self.desk.dates[-1].astype("datetime64[ms]"))

    def _active(self, day: int) -> pd.DataFrame:
        """Return a day's holdings less the reference's under the last year's moves, by security."""
        assert self.reference is not None
        days = np.array([day])
        ends = np.arange(max(day + 1 - BACKTEST_DAYS, 0), day + 1)
        sides = [
            (self.desk, self.net_assets(days)[0]),
            (self.reference, -_market_values(self.reference, days)[0]),
        ]
        returns = []
        for desk, value in sides:
            names = descriptions(desk.snapshot(day).positions.securities)
            returns.append(pd.DataFrame(desk.position_pnl(day, ends).T / (value or np.nan), names))
        return pd.concat(returns).groupby(level=0, sort=False).sum(skipna=False).T

    @cached_property
    def _nav_rows(self) -> Ints:
        assert self.navs is not None
        return latest_rows(self.navs.index.to_numpy("datetime64[D]"), self.desk.dates)


def _market_values(desk: Desk, days: Ints) -> Floats:
    return np.array([market_value(desk.book, day) for day in days.tolist()])


def _forecasts(desk: Desk, days: Ints, plan: ForecastPlan, terms: TestTerms) -> pd.DataFrame:
    """Return the test's VaR and the backtest's on some days, with the reason where one lacks."""
    levels = plan.settings.levels
    parts = []
    for run in _runs(desk, days):
        made = forecast_block(Block(desk, run, plan.settings), plan)
        wanted = [each for each in made if each.horizon == terms.horizon]
        chosen = next((each for each in wanted if each.risk is not None), wanted[0])
        daily = next(each for each in made if each.holding_method == ONE_DAY_METHOD)
        reason = pd.Series(chosen.left_out, range(len(run)), dtype=object)
        for why, missing in chosen.risk.gaps.items() if chosen.risk else ():
            reason[missing] = why
        columns = {
            "estimator": chosen.estimator,
            "holding_method": chosen.holding_method,
            "level": terms.level,
            "horizon": terms.horizon,
            "var": _var(chosen.risk, levels.index(terms.level)) * desk.exposures(run),
            "one_day_var": _var(daily.risk, levels.index(LEVEL)) * desk.exposures(run),
            "result": reason,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _var(risk: Risk | None, level: int) -> Floats | float:
    return np.nan if risk is None else risk.var[:, level]


def _runs(desk: Desk, days: Ints) -> Iterator[Ints]:
    """Yield the days in runs that are consecutive and within one year, as a block's are."""
    years = desk.dates[days].astype("datetime64[Y]").astype(np.int64)
    yield from np.split(days, np.flatnonzero((np.diff(days) > 1) | (np.diff(years) > 0)) + 1)
