"""One traded book's conclusions, as `varflow risk` gives them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from varflow.reports.attention import Item, attention
from varflow.reports.digest import KEY, Digest
from varflow.riskmodels.books.reconciliation import FUTURES
from varflow.riskmodels.core.notice import Notice

_OF_CAPITAL = {"risk_class_assumed", "stress_search_short", "reduced_set_small", "capital_short"}
_OF_CAPITAL |= {"liquidity_horizon_raised", "desk_test_failed"}  # which only the report shows
_FORECAST = [*KEY, "var", "es"]
_BACKTEST = ["estimator", "horizon", "level", "first_date", "last_date", "n", "exceptions"]
_BACKTEST += ["expected_exceptions", "kupiec_p", "traffic_light"]


@dataclass(frozen=True)
class BookRisk:
    """A book on its last day, in its `currency`. Each frame has the columns of its table.

    `value` leaves out futures' notionals, and is what the shares in `risk` are of. `reconciliation`
    is the row of the newest file. `risk` has the headline's estimator, and `contributions` its
    level.
    """

    name: str
    date: pd.Timestamp
    currency: str
    positions: int
    value: float
    is_whole: bool
    headline: pd.Series
    reconciliation: pd.Series | None
    risk: pd.DataFrame
    contributions: pd.DataFrame
    scenarios: pd.DataFrame
    backtests: pd.DataFrame
    warnings: list[Item]
    assumed: list[str]


def book_risk(
    digest: Digest, name: str, notices: Sequence[Notice], assumed: Sequence[str]
) -> BookRisk:
    """Gather a book's figures. `assumed` is what the caller chose, to which its notes are added."""
    run = digest.run
    desk = digest.desks.loc[name]
    headline = digest.headlines.loc[name]
    positions = run.table("positions", name)
    value = float(positions.loc[~positions["type"].isin(FUTURES), "value"].sum())
    reconciled = run.table("reconciliation", name).sort_values("date")

    forecasts = digest.tomorrow[digest.tomorrow["series"] == name].dropna(subset="var")
    forecasts = forecasts[forecasts["estimator"] == headline["estimator"]]
    # Where it can be had, simulation is the rule for a book whose P&L is not proportional.
    forecasts = forecasts.sort_values("holding_method", key=lambda rule: rule != "simulation")
    risk = forecasts.drop_duplicates(["horizon", "level"]).sort_values(["horizon", "level"])
    of_value = 1 / value if value > 0 else np.nan
    risk = risk[_FORECAST].assign(var_share=risk["var"] * of_value, es_share=risk["es"] * of_value)

    parts = _at_headline(run.table("contributions", name), headline, "estimator", "level")
    parts = parts[["position", "amount", "var", "es", "var_share", "es_share"]]
    scenarios = run.table("scenarios", name).dropna(subset="pnl").sort_values("pnl")
    scenarios = scenarios[["scenario", "kind", "first_date", "last_date", "pnl", "unmoved_count"]]
    backtests = _at_headline(run.table("backtests", name), headline, "horizon", "level")
    notices = [each for each in notices if each.code not in _OF_CAPITAL]
    notes = [each for each in notices if each.severity == "note" and each.subject == name]
    return BookRisk(
        name=name,
        date=desk["date"],
        currency=desk["currency"],
        positions=int(desk["positions"]),
        value=value,
        is_whole=bool(pd.isna(headline["partial"])),
        headline=headline[_FORECAST],
        reconciliation=reconciled.iloc[-1].drop("series") if len(reconciled) else None,
        risk=risk,
        contributions=parts.sort_values("var", ascending=False),
        scenarios=scenarios.assign(pnl_share=scenarios["pnl"] * of_value),
        backtests=backtests[_BACKTEST],
        warnings=attention(digest, notices),
        assumed=[*assumed, *dict.fromkeys(each.text.removeprefix(f"{name}: ") for each in notes)],
    )


def _at_headline(rows: pd.DataFrame, headline: pd.Series, *keys: str) -> pd.DataFrame:
    return rows[(rows[list(keys)] == headline[list(keys)]).all(axis=1)]
