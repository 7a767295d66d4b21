"""`varflow whatif`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Literal

import pandas as pd
from rich.text import Text

from varflow.cli.store import STORE
from varflow.data.store.store import LATEST, Store
from varflow.reports.figures import money, percent
from varflow.reports.terminal.console import print_table, say
from varflow.reports.views.view import RATE
from varflow.riskmodels.funds.registry import RULES
from varflow.tasks.whatif.run import WhatIf, what_if

_CHARGES = ["basel_2_5", "imcc", "frtb_modellable"]
_STYLES = {"met": "green", "breached": "bold red", "unchecked": "yellow"}


def whatif(
    trades: Path,
    *,
    portfolio: str | None = None,
    store: Path = STORE,
    run: str = LATEST,
    format: Literal["table", "json"] = "table",
) -> int:
    """Show risk, stress, capital and limits before and after some trades. Nothing is published.

    Parameters
    ----------
    trades
        A file with a position file's columns, whose rows are added to what is held.
    portfolio
        The portfolio that trades, if there are several.
    store
        The store's folder.
    run
        A run id or the start of one, an as-of date, `latest` or `previous`.
    format
        `json` gives every level, horizon, holding rule and capital measure, unrounded.
    """
    result = what_if(Store.open(store).run(run), trades, portfolio)
    if format == "json":
        print(json.dumps(_as_json(result), indent=1))
    else:
        _show(result)
    return 0


def _as_json(result: WhatIf) -> dict[str, object]:
    tables = {"risk": result.risk, "limits": result.limits, "scenarios": result.scenarios}
    tables |= {"sensitivities": result.sensitivities, "capital": result.capital}
    tables["fund_tests"] = result.fund_tests
    return {
        "portfolio": result.portfolio,
        "date": str(result.date),
        **{
            name: rows.astype(object).where(rows.notna(), None).to_dict("records")
            for name, rows in tables.items()
        },
        "notices": [
            asdict(each) | {"date": each.date and str(each.date)} for each in result.notices
        ],
    }


def _show(result: WhatIf) -> None:
    risk = result.risk
    risk = risk[risk["level"] == risk["level"].max()].drop_duplicates(["series", "horizon"])
    print_table(
        f"{result.portfolio} after {result.date}, before and after the trades",
        (
            "series",
            "forecast",
            "VaR before",
            "VaR after",
            "change",
            "ES before",
            "ES after",
            "change",
        ),
        (
            (
                row["series"],
                _forecast(row),
                *_change(row, "var"),
                *_change(row, "es"),
            )
            for _, row in risk.iterrows()
        ),
        text_columns=2,
    )
    if len(result.scenarios):
        rows = (
            (row["series"], row["scenario"], *_change(row, "pnl"))
            for _, row in result.scenarios.iterrows()
        )
        print_table(
            "Stress tests",
            ("series", "scenario", "P&L before", "P&L after", "change"),
            rows,
            text_columns=2,
        )
    charges = result.capital[result.capital["measure"].isin(_CHARGES)]
    figures = pd.concat([result.sensitivities, charges])
    figures = figures[figures[["value_before", "value_after"]].abs().sum(axis=1) > 0]
    if len(figures):
        print_table(
            "Sensitivities and capital",
            ("series", "measure", "before", "after", "change"),
            (
                (row["series"], row["measure"], *_change(row, "value"))
                for _, row in figures.sort_values("series", kind="stable").iterrows()
            ),
            text_columns=2,
        )
    if len(result.limits):
        print_table(
            "Limits",
            ("series", "measure", "limit", "before", "", "after", ""),
            (
                (
                    row["series"],
                    row["measure"],
                    money(row["limit"]),
                    *_checked(row, "before"),
                    *_checked(row, "after"),
                )
                for _, row in result.limits.iterrows()
            ),
            text_columns=2,
        )
    for _, row in result.limits[result.limits["status_after"] != "met"].iterrows():
        say(f"{row['series']}: {row['reason_after']}", style=_STYLES[row["status_after"]])
    for row in result.fund_tests.itertuples():
        say(
            f"{row.series}, {RULES[row.rule].title}: {row.status_before} before, at "
            f"{RATE.written(row.utilisation_before)} of the limit, and {row.status_after} after: "
            f"{row.result_after}",
            style=_STYLES[row.status_after],
        )
    for notice in result.notices:
        say(notice.text, style="" if notice.severity == "note" else "yellow")
    say("Nothing was published.")


def _forecast(row: pd.Series) -> str:
    rule = "" if row["horizon"] == 1 else f", {row['holding_method']}"
    return f"{row['horizon']}-day {percent(row['level'])} {row['estimator']}{rule}"


def _change(row: pd.Series, figure: str) -> tuple[str, str, str]:
    before, after = row[f"{figure}_before"], row[f"{figure}_after"]
    change = round(after - before, 2)
    return money(before), money(after), f"+{money(change)}" if change > 0 else money(change)


def _checked(row: pd.Series, when: str) -> tuple[str, Text]:
    return money(row[f"var_{when}"]), Text(row[f"status_{when}"], _STYLES[row[f"status_{when}"]])
