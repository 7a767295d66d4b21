"""The tables that a flow run shows in the Prefect UI.

Descriptions are Markdown, so users' text goes only into cells.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from varflow.data.store.run import Run
from varflow.reports.digest import Digest
from varflow.reports.figures import MISSING, amount, percent

MOST_ROWS = 400

_MARKUP = re.compile(r"[^\w ,.%:;'()^=/+–-]|://|www\.|\b_|_\b|^\s|^([-+]|\d+[.)])\s|^-+$")


@dataclass(frozen=True)
class Sheet:
    key: str
    description: str
    rows: list[dict[str, str]]

    def cells(self) -> list[dict[str, str]]:
        return [{title: as_text(cell) for title, cell in row.items()} for row in self.rows]


def as_text(cell: str) -> str:
    """Prefect's older UI renders a cell as Markdown, so what might be markup becomes code."""
    if not _MARKUP.search(cell):
        return cell
    fence = "`" * (1 + max(map(len, re.findall("`+", cell)), default=0))
    space = " " if "`" in cell else ""
    return f"{fence}{space}{' '.join(cell.split())}{space}{fence}"


def run_sheets(digest: Digest) -> list[Sheet]:
    run, sheets = digest.run, []
    if run.manifest.series:
        sheets += [_tomorrow(digest), _exceptions(digest), _backtests(digest)]
    if len(credit := run.table("credit")):
        sheets.append(_credit(run, credit))
    if len(digest.limits):
        limits = digest.limits[["series", "status", "reason"]].rename(columns={"reason": "finding"})
        sheets.append(Sheet("limits", _titled(run, "VaR limits"), limits.to_dict("records")))
    if failures := run.manifest.failures:
        rows = [{"series": name, "cause": why} for name, why in failures.items()]
        sheets.append(Sheet("failures", _titled(run, "Series left out"), rows[:MOST_ROWS]))
    return sheets


def versions_sheet(runs: Sequence[Run]) -> Sheet:
    rows = [
        {
            "as of": str(run.manifest.as_of),
            "run": run.id,
            "scope": run.manifest.scope,
            "series": str(len(run.manifest.series)),
            "failed": str(len(run.manifest.failures)),
        }
        for run in runs
    ]
    return Sheet("backfill", "The version for each trading day.", rows)


def _tomorrow(digest: Digest) -> Sheet:
    run = digest.run
    frame, note = _fitting(digest, run.tomorrow(), "forecasts")
    rows = [
        _key(row)
        | {"after": f"{row.date:%Y-%m-%d}"}
        | _amounts(run, row, VaR=row.var, ES=row.es)
        | {"status": row.status}
        for row in frame.itertuples()
    ]
    units = "An instrument's figures are the share of its value lost; a portfolio's are currency."
    return Sheet("tomorrows-risk", _titled(run, "Tomorrow's risk", units, note), rows)


def _exceptions(digest: Digest) -> Sheet:
    run = digest.run
    frame, note = _fitting(digest, digest.new_exceptions, "new_exceptions")
    rows = [
        _key(row)
        | {"on": f"{row.target_date:%Y-%m-%d}"}
        | _amounts(run, row, VaR=row.var, loss=-row.realized)
        for row in frame.itertuples()
    ]
    none = [{"result": "No loss exceeded its VaR."}]
    return Sheet("new-exceptions", _titled(run, "New exceptions", note), rows or none)


def _backtests(digest: Digest) -> Sheet:
    run = digest.run
    frame, note = _fitting(digest, run.table("backtests"), "backtests")
    rows = [
        _key(row)
        | {
            "days": f"{row.n:,}",
            "exceptions": f"{row.exceptions:,}",
            "rate": f"{row.exceptions / row.n:.2%}" if row.n else MISSING,
            "Kupiec p": _shown(row.kupiec_p, ".3f"),
            "light": _shown(row.traffic_light, ""),
        }
        for row in frame.itertuples()
    ]
    return Sheet("backtests", _titled(run, "Backtests", note), rows)


def _credit(run: Run, credit: pd.DataFrame) -> Sheet:
    figures = {"VaR": "var", "from": "var_low", "to": "var_high", "ES": "es"}
    figures["expected loss"] = "expected_loss"
    rows = [
        {"book": row.book, "method": row.method, "level": percent(row.level)}
        | {title: _shown(getattr(row, column), ",.2f") for title, column in figures.items()}
        for row in credit.itertuples()
    ]
    return Sheet("credit-risk", _titled(run, "Credit risk"), rows)


def _fitting(digest: Digest, rows: pd.DataFrame, table: str) -> tuple[pd.DataFrame, str]:
    """As many rows as a page bears, the headline figures first, and a note if any are left out."""
    if rows.empty:
        return rows, ""
    headline = rows["series"].map(digest.headlines["estimator"])
    rows = rows.assign(secondary=rows["estimator"] != headline).sort_values(
        ["horizon", "level", "secondary"], ascending=[True, False, True], kind="stable"
    )
    if len(rows) <= MOST_ROWS:
        return rows, ""
    note = f"These are the first {MOST_ROWS} of {len(rows):,} rows; the table `{table}` has all."
    return rows.head(MOST_ROWS), note


def _key(row: Any) -> dict[str, str]:
    days = "1 day" if row.horizon == 1 else f"{row.horizon} days, {row.holding_method}"
    level = percent(row.level)
    return {"series": row.series, "estimator": row.estimator, "horizon": days, "level": level}


def _amounts(run: Run, row: Any, **figures: float) -> dict[str, str]:
    series = run.manifest.series[row.series]
    return {title: amount(value, series) for title, value in figures.items()}


def _shown(value: Any, style: str) -> str:
    return MISSING if pd.isna(value) else format(value, style)


def _titled(run: Run, title: str, *notes: str) -> str:
    heading = f"**{title}** as of {run.manifest.as_of}, from run `{run.id}`."
    return " ".join([heading, *filter(None, notes)])
