"""`varflow compliance`."""

import json
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from cyclopts import Parameter

from varflow.cli.store import STORE
from varflow.data.store.store import LATEST, Store
from varflow.reports.terminal.console import print_table, say
from varflow.reports.views.funds import written_figures
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.text import counted
from varflow.riskmodels.funds.record import KEY, disclosure, last_year
from varflow.riskmodels.funds.registry import RULES


def compliance(
    *,
    first: Annotated[date | None, Parameter(name="--from")] = None,
    last: Annotated[date | None, Parameter(name="--to")] = None,
    store: Path = STORE,
    run: str = LATEST,
    format: Literal["table", "json"] = "table",
) -> int:
    """Show each fund's disclosure figures and breaches in a period, as they went out.

    Parameters
    ----------
    first
        The period's first day. By default, it is twelve months long.
    last
        Its last day. By default, the last that was tested.
    store
        The store's folder.
    run
        A run id or the start of one, an as-of date, `latest` or `previous`.
    format
        `json` gives every figure as an unrounded decimal.
    """
    rows = Store.open(store).run(run).table("fund_tests").sort_values("date")
    if rows.empty:
        raise InputError(f"no fund in {store} has been tested; add a [[fund_rules]] table, and run")
    end = rows["date"].max() if last is None else pd.Timestamp(last)
    start = last_year(end) if first is None else pd.Timestamp(first)
    found = [disclosure(own, start, end) for _, own in rows.groupby(KEY)]
    if not (found := [each for each in found if each["days"]]):
        raise InputError(
            f"nothing was tested from {start:%Y-%m-%d} to {end:%Y-%m-%d}; the record runs from "
            f"{rows['date'].min():%Y-%m-%d} to {rows['date'].max():%Y-%m-%d}"
        )
    if format == "json":
        print(json.dumps(_plain(found), indent=1))
    else:
        for each in found:
            _show(each)
    return 0


def _plain(value: Any) -> Any:
    """Return a value that JSON can hold: dates as text, and null for NaN."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if pd.isna(value):
        return None
    return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else value


def _show(period: dict[str, Any]) -> None:
    title = (
        f"{period['series']}: {RULES[period['rule']].title}, {period['test']} test, "
        f"{period['from']:%Y-%m-%d} to {period['to']:%Y-%m-%d}"
    )
    print_table(title, ("figure", "value", "disclosed"), written_figures(period))
    if not period["breaches"]:
        say("There was no breach.")
    for each in period["breaches"]:
        end = f"cured on {each['cured']:%Y-%m-%d}" if each["cured"] else "not yet cured"
        due = f" A report fell due on {each['report_due']:%Y-%m-%d}." if each["report_due"] else ""
        days = counted(each["days"], "business day")
        say(
            f"Breach from {each['start']:%Y-%m-%d}, {end}: {days}, "
            f"at up to {each['highest_utilisation']:.0%} of the limit.{due}",
            style="red",
        )
