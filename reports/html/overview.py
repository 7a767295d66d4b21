"""The report's first screen: five questions, and one line for each series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from varflow.data.store.files import file_stem
from varflow.data.store.run import Run
from varflow.reports.digest import Digest
from varflow.reports.figures import amount, counted, money, percent, unit
from varflow.reports.html.parts import Cell, Grid, light, number, words
from varflow.reports.html.series_view import SeriesView

_MOST_NAMED = 3


@dataclass(frozen=True)
class Answer:
    question: str
    verdict: str
    lines: Sequence[str]
    alarming: bool = False


class Line:
    """A series' row of `headlines`, with its new exceptions and its warnings."""

    def __init__(self, view: SeriesView, digest: Digest) -> None:
        self.view, self.name = view, view.name
        self.headline = row = digest.headlines.loc[view.name]
        self.var, self.es, self.since = row["var"], row["es"], row["previous_date"]
        self.change = self.var / row["previous_var"] - 1 if row["previous_var"] else np.nan
        self.exceptions = digest.exceptions[digest.exceptions["series"] == view.name]
        self.trusted = words(row["trusted_estimator"]) or None
        own = digest.notices[digest.notices["subject"] == view.name]
        codes = own.loc[own["severity"] != "note", "code"]
        self.suspect = list(codes.str.replace("_", " ").unique())

    def figure(self, value: float) -> str:
        return amount(value, self.view.series)


def answers(run: Run, lines: Sequence[Line]) -> list[Answer]:
    if not lines:
        return [_data(run, lines)] if run.manifest.failures else []
    return [_tomorrow(lines), _moves(lines), _exceptions(lines), _trust(lines), _data(run, lines)]


def series_table(lines: Sequence[Line]) -> Grid:
    rows = [
        (
            Cell(line.name, "name", link=line.view.id),
            line.view.series.last_date,
            unit(line.view.series),
            line.view.estimator
            + (" (fallback)" if line.view.headline["status"] == "fallback" else ""),
            Cell(line.figure(line.var), "name"),
            line.figure(line.es),
            number(line.change, "+.1%"),
            Cell(str(len(line.exceptions)), "rejected") if len(line.exceptions) else "none",
            light(line.headline["traffic_light"]),
            line.trusted or Cell("none", "rejected"),
            Cell(", ".join(line.suspect), "rejected") if line.suspect else "ok",
        )
        for line in lines
    ]
    columns = ["Series", "Last price", "Unit", "Estimator", "VaR", "ES", "VaR change"]
    columns += ["New exceptions", "Traffic light", "Model to trust", "Data"]
    note = "VaR and ES are positive for a loss. The traffic light covers the last 250 days."
    return Grid(f"{_period(lines)} risk" if lines else "", columns, rows, note, text_columns=4)


def _period(lines: Sequence[Line]) -> str:
    view = lines[0].view
    rule = "" if view.horizon == 1 else f" ({view.method})"
    return f"{view.horizon}-day{rule} {percent(view.level)}"


def _some(texts: Sequence[str]) -> list[str]:
    more = len(texts) - _MOST_NAMED
    return [*texts[:_MOST_NAMED], *([f"and {more} more, below"] if more > 0 else [])]


def _tomorrow(lines: Sequence[Line]) -> Answer:
    """With more series than fit, the riskiest for their exposure come first."""
    riskiest = sorted(lines, key=lambda line: -np.nan_to_num(line.var / line.view.series.exposure))
    shown = lines if len(lines) <= _MOST_NAMED else riskiest
    texts = [f"{x.name}: VaR {x.figure(x.var)}, ES {x.figure(x.es)}" for x in shown]
    return Answer("What is tomorrow's risk?", _period(lines), _some(texts))


def _moves(lines: Sequence[Line]) -> Answer:
    known = sorted((x for x in lines if pd.notna(x.change)), key=lambda line: -abs(line.change))
    question = "What moved since the last run?"
    if not known or abs(known[0].change) < 5e-4:
        return Answer(question, "Nothing" if known else "No earlier forecast", [])
    largest = known[0]
    since = f"Since {largest.since:%Y-%m-%d}"
    texts = [
        f"{x.name}: {x.change:+.1%}" + ("" if x.since == largest.since else f" since {x.since:%F}")
        for x in known
    ]
    verdict = f"VaR {'rose' if largest.change > 0 else 'fell'} {abs(largest.change):.1%}"
    return Answer(question, verdict, [*_some(texts), since])


def _exceptions(lines: Sequence[Line]) -> Answer:
    texts = [
        f"{line.name}, {row.target_date:%Y-%m-%d}: lost {line.figure(-row.realized)} against "
        f"{line.figure(row.var)}"
        for line in lines
        for row in line.exceptions.itertuples()
    ]
    zones = Counter(line.headline["traffic_light"] for line in lines)
    lights = ", ".join(f"{zones[zone]} {zone}" for zone in ("green", "amber", "red") if zones[zone])
    details = [*_some(texts), *([f"Traffic lights: {lights}"] if lights else [])]
    verdict = f"Yes, {len(texts)}" if texts else "No"
    return Answer("Was there an exception?", verdict, details, bool(texts or zones["red"]))


def _trust(lines: Sequence[Line]) -> Answer:
    choices = Counter(line.trusted for line in lines)
    texts = [
        f"{name or 'None'} passes the backtests on {count} of {len(lines)} series"
        for name, count in choices.most_common()
    ]
    verdict = next((name for name, _ in choices.most_common() if name), "None passes")
    return Answer("Which model should I trust?", verdict, _some(texts), None in choices)


def _data(run: Run, lines: Sequence[Line]) -> Answer:
    texts = [f"{name}: failed" for name in run.manifest.failures]
    texts += [f"{line.name}: {', '.join(line.suspect)}" for line in lines if line.suspect]
    if texts:
        return Answer("Is any data suspect?", f"Yes, {len(texts)}", _some(texts), alarming=True)
    minor = sum(len(line.view.quality) for line in lines)
    return Answer(
        "Is any data suspect?", "No", [f"{counted(minor, 'minor finding')}, below"] * bool(minor)
    )


def credit_table(run: Run) -> Grid:
    """Each book at its highest level, by its first method."""
    rows = run.table("credit").sort_values("level", ascending=False, kind="stable")
    return Grid(
        "Credit risk (currency)",
        ("Book", "Level", "Method", "VaR", "ES", "Expected loss"),
        [
            (
                Cell(row.book, "name", link=file_stem(row.book)),
                *(percent(row.level), row.method, Cell(money(row.var), "name")),
                *map(money, (row.es, row.expected_loss)),
            )
            for row in rows.drop_duplicates("book").itertuples()
        ],
        text_columns=3,
    )
