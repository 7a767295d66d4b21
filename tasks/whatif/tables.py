"""The stress and capital tables that a book would have after some trades."""

from collections.abc import Sequence

import pandas as pd

from varflow.data.config.scenarios import Scenario
from varflow.data.store.run import Run
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.capital import basel
from varflow.tasks.books.stress import stress_and_capital


def stored_scenarios(run: Run) -> list[Scenario]:
    """The manifest has each field under its own name, which for `from` and `to` is not the key."""
    keys = {name: field.alias or name for name, field in Scenario.model_fields.items()}
    return [
        Scenario.model_validate({keys[name]: value for name, value in each.items()})
        for each in run.manifest.configuration.get("scenarios", ())
    ]


def tables_after(run: Run, book: Book, scenarios: Sequence[Scenario]) -> dict[str, pd.DataFrame]:
    """Return the stress and capital tables of `book`, which has the trades in it."""
    tables, _ = stress_and_capital(book, scenarios, book.last_day)
    capital = tables["capital"]
    # Constant amounts have no dates, so a change to them is a change to every day.
    if len(capital) and book.ledger.is_dated:
        for measure, charge in _charges(run, _wide(capital, "measure")).items():
            known = capital["series"].map(charge).where(capital["measure"] == measure)
            capital = capital.assign(value=known.fillna(capital["value"]))
    return tables | {"capital": capital}


def _charges(run: Run, after: pd.DataFrame) -> dict[str, pd.Series]:
    """Trades change the last day alone, so the version's multipliers and earlier days stand."""
    before = _wide(run.table("capital"), "measure").reindex(after.index)
    parts = _wide(run.table("capital_parts"), "part").reindex(after.index)

    def required(name: str, rules: str) -> pd.Series:
        change = (after[name] - before[name]) / parts[f"{rules}mean_days"]
        mean = parts[f"{name}_mean"] + change
        found = basel.requirement(after[name], mean, parts[f"{rules}multiplier"])
        return pd.Series(found, after.index)

    charges = {}
    if "mean_days" in parts:
        charges["basel_2_5"] = required("var_10d", "") + required("stressed_var_10d", "")
    if "frtb_mean_days" in parts:
        charges["frtb_modellable"] = required("imcc", "frtb_")
    return charges


def compared(
    before: pd.DataFrame, after: pd.DataFrame, key: str, figure: str, series: Sequence[str]
) -> pd.DataFrame:
    """The figure of some series by `key`, in a `_before` and an `_after` column."""
    columns = ["series", key, figure]
    after = after.loc[after["series"].isin(series), columns]
    return before[columns].merge(after, "right", on=columns[:2], suffixes=("_before", "_after"))


def _wide(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    return rows.pivot(index="series", columns=key, values="value")
