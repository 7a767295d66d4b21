"""The stress and capital tables that a book would have after some trades."""

from collections.abc import Sequence

import pandas as pd

from varflow.data.config.scenarios import Scenario
from varflow.data.store.run import Run
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.capital import basel
from varflow.tasks.books.stress import stress_and_capital

_VARS = ("var_10d", "stressed_var_10d")


def stored_scenarios(run: Run) -> list[Scenario]:
    """The manifest has each field under its own name, which for `from` and `to` is not the key."""
    keys = {name: field.alias or name for name, field in Scenario.model_fields.items()}
    return [
        Scenario.model_validate({keys[name]: value for name, value in each.items()})
        for each in run.manifest.configuration.get("scenarios", ())
    ]


def tables_after(run: Run, book: Book, scenarios: Sequence[Scenario]) -> dict[str, pd.DataFrame]:
    """`book` has the trades in it. They change the last day alone, so Basel 2.5 keeps the version's
    multiplier, and the earlier days of its means."""
    tables, _ = stress_and_capital(book, scenarios, book.last_day)
    capital, parts = tables["capital"], _wide(run.table("capital_parts"), "part")
    if "mean_days" in parts and len(capital):
        after = _wide(capital, "measure")
        before, parts = (
            each.reindex(after.index) for each in (_wide(run.table("capital"), "measure"), parts)
        )
        var, stressed = (after[name] for name in _VARS)
        var_mean, stressed_mean = (
            parts[f"{name}_mean"] + (after[name] - before[name]) / parts["mean_days"]
            for name in _VARS
        )
        charge = basel.charge(var, var_mean, stressed, stressed_mean, parts["multiplier"])
        known = capital["series"].map(charge).where(capital["measure"] == "basel_2_5")
        tables["capital"] = capital.assign(value=known.fillna(capital["value"]))
    return tables


def compared(
    before: pd.DataFrame, after: pd.DataFrame, key: str, figure: str, series: Sequence[str]
) -> pd.DataFrame:
    """The figure of some series by `key`, in a `_before` and an `_after` column."""
    columns = ["series", key, figure]
    after = after.loc[after["series"].isin(series), columns]
    return before[columns].merge(after, "right", on=columns[:2], suffixes=("_before", "_after"))


def _wide(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    return rows.pivot(index="series", columns=key, values="value")
