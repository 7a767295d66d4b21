"""The tables that a flow run shows in the Prefect UI.

Descriptions are Markdown, so users' text goes only into cells.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from varflow.data.store.run import Run
from varflow.reports.attention import attention_view
from varflow.reports.digest import Digest
from varflow.reports.views import capital, credit, models, positions, stress, today
from varflow.reports.views import view as v
from varflow.reports.views.view import Column, View

MOST_ROWS = 400

_MOST_A_DESK = 5
_NAMES = ("Basel", "Kupiec")
_UNITS = "An instrument's figures are the share of its value lost; a portfolio's are currency."
_FORECAST = [
    v.SERIES_COLUMN,
    Column("estimator", "estimator"),
    Column("period", "horizon"),
    Column("level", "level", v.LEVEL),
]

_MARKUP = re.compile(
    r"""[^\w ,.%:;'"()^=/+$@?!£€…&–-]|&#?\w+;|\w@\w|://|www\."""
    r"|\b_|_\b|^\s|^([-+]|\d+[.)])\s|^-+$"
)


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
    stamp = f"as of {digest.manifest.as_of}, from run `{digest.run.id}`."
    sheets = []
    for key, view in _views(digest):
        if count := len(view.rows):
            cut = f"These are the first {MOST_ROWS} of {count:,} rows." if count > MOST_ROWS else ""
            description = " ".join(filter(None, [f"**{view.title}**", stamp, view.note, cut]))
            sheets.append(Sheet(key, description, _written(view, digest)))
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


def _views(digest: Digest) -> Iterator[tuple[str, View]]:
    yield "attention", attention_view(digest)
    if len(digest.headlines):
        yield "headlines", today.risk(digest)
        yield "tomorrows-risk", _tomorrow(digest)
        yield "new-exceptions", _exceptions(digest)
        yield "backtests", _backtests(digest)
    yield "limits", today.limits(digest)
    if digest.portfolios:
        yield "var-changes", today.var_changes(digest)
        yield "contributors", _contributors(digest)
        yield "stress-tests", _worst_stress(digest)
        yield "sensitivities", positions.desks(digest)
        yield "capital", capital.capital(digest)
    yield "credit-risk", credit.credit_risk(digest)
    failures = pd.DataFrame(digest.manifest.failures.items(), columns=["series", "cause"])
    columns = [Column("series", "series"), Column("cause", "cause")]
    yield "failures", View("", "Series left out", columns, failures)


def _written(view: View, digest: Digest) -> list[dict[str, str]]:
    columns = view.shown
    return [
        {
            _heading(title): style.of_row(row["series"] in digest.instruments).written(row[key])
            for key, title, style in columns
        }
        for row in view.rows[:MOST_ROWS].to_dict("records")
    ]


def _tomorrow(digest: Digest) -> View:
    rows = digest.as_shown(_headlines_first(digest, digest.tomorrow), losses=["var", "es"])
    columns = [
        Column("date", "after", v.DATE),
        Column("var", "VaR", v.AMOUNT),
        Column("es", "ES", v.AMOUNT),
        Column("status", "status"),
    ]
    return View("", "Tomorrow's risk", [*_FORECAST, *columns], rows, _UNITS)


def _exceptions(digest: Digest) -> View:
    if digest.new_exceptions.empty:
        none = pd.DataFrame({"series": [""], "result": "No loss exceeded its VaR."})
        return View("", "New exceptions", [Column("result", "result")], none)
    rows = _headlines_first(digest, digest.new_exceptions)
    rows = digest.as_shown(rows.assign(loss=-rows["realized"]), losses=["var", "loss"])
    columns = [
        Column("target_date", "on", v.DATE),
        Column("var", "VaR", v.AMOUNT),
        Column("loss", "loss", v.AMOUNT),
        Column("restated", "restated", v.FLAG),
        Column("headline", "headline", v.FLAG),
    ]
    return View("", "New exceptions", [*_FORECAST, *columns], rows, "Of every estimator.")


def _backtests(digest: Digest) -> View:
    columns = [
        Column("n", "days", v.COUNT),
        Column("exceptions", "exceptions", v.COUNT),
        Column("exception_rate", "rate", v.RATE),
        Column("kupiec_p", "Kupiec p", v.P_VALUE),
        Column("traffic_light", "light"),
    ]
    rows = _headlines_first(digest, models.records(digest))
    note = "Recomputed with today's data and settings. `headlines` has the published light."
    return View("", "Backtests", [*_FORECAST, *columns], rows, note)


def _contributors(digest: Digest) -> View:
    view = positions.positions(digest)
    rows = view.rows.dropna(subset="var")
    rows = rows[rows.groupby("series")["var"].rank("first", ascending=False) <= _MOST_A_DESK]
    columns = view.only("series", "position", "value", "var", "var_share", "es")
    return View("", "Largest contributors to each desk's VaR", columns, rows)


def _worst_stress(digest: Digest) -> View:
    view = stress.scenarios(digest)
    rows = view.rows.groupby("series").head(_MOST_A_DESK)
    columns = view.only("series", "scenario", "pnl", "worst_position", "unmoved_count", "note")
    return View("", "Each desk's worst stress results", columns, rows, view.note)


def _headlines_first(digest: Digest, rows: pd.DataFrame) -> pd.DataFrame:
    days = rows["horizon"].astype(str) + " days, " + rows["holding_method"]
    rows = rows.assign(
        period=days.mask(rows["horizon"] == 1, "1 day"),
        secondary=rows["estimator"] != rows["series"].map(digest.headlines["estimator"]),
    )
    order = ["horizon", "level", "secondary"]
    return rows.sort_values(order, ascending=[True, False, True], kind="stable")


def _heading(title: str) -> str:
    """In lower case, but for names and abbreviations."""
    first = title.split()[0]
    return title if first in _NAMES or not first[1:].islower() else title[0].lower() + title[1:]
