"""What a run prints when it ends, in one screen: tomorrow's risk, and what needs attention."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from rich.cells import cell_len
from rich.text import Text

from varflow.data.store.manifest import REPORT
from varflow.data.store.run import Run
from varflow.reports.attention import attention
from varflow.reports.digest import Digest
from varflow.reports.figures import MISSING, amount, money, percent, period
from varflow.reports.terminal.console import console, print_table, printable, say
from varflow.reports.views.credit import credit_books
from varflow.reports.views.today import risk
from varflow.riskmodels.core.notice import Notice, texts
from varflow.riskmodels.core.text import counted

SUMMARY_LINES = 26
"""The most lines of the screen that the summary takes, counting those that wrap."""

_MOST_SERIES = 10
_MOST_CREDIT_BOOKS = 2
_MOST_FAILURES = 5
_STYLES = {"green": "green", "amber": "yellow", "red": "bold red"}
_STYLES |= {"unchecked": "yellow", "breached": "bold red"}

Line = tuple[str, str]
"""A text and its style."""


def print_summary(digest: Digest, notices: Sequence[Notice]) -> None:
    """`notices` are this evening's. Failures go to stderr, after the rest."""
    with console.capture() as figures:
        _print_risk(digest)
        _print_credit(digest)
        console.print()
    console.file.write(figures.get())

    # A notice from after the version was published is in no report, so it must be seen here.
    late = set(texts(notices, "warning")) - set(digest.notices["text"])
    items = sorted(attention(digest, notices), key=lambda item: item.text not in late)
    failures = [f"Failed: {item.text}" for item in items if item.label == "Failed"]
    if len(failures) > _MOST_FAILURES:
        more = len(failures) - _MOST_FAILURES + 1
        failures[_MOST_FAILURES - 1 :] = [f"… and {more:,} more failures in the report"]
    lines = [
        (f"{item.label}: {item.text}", "red" if item.urgent else "yellow")
        for item in items
        if item.label != "Failed"
    ]
    remarks = [(text, "") for text in _accounts(digest.run)]
    remarks += [(f"Note: {text}", "dim") for text in texts(notices, "note")]

    used = sum(map(_height, [*Text.from_ansi(figures.get()).plain.split("\n"), *failures]))
    _print_fitting(lines, remarks, SUMMARY_LINES - used)
    for text in failures:
        say(text, style="bold red", stderr=True)


def print_location(run: Run, *, published: bool, is_latest: bool) -> None:
    folder = run.path.parents[1] / "latest" if is_latest else run.path
    console.print()
    if not published:
        say(f"Nothing has changed since run {run.id}, as of {run.manifest.as_of}.", style="bold")
    else:
        aside = "" if is_latest else f" It is a {run.manifest.scope} run, so `latest` did not move."
        say(f"Published run {run.id}, as of {run.manifest.as_of}.{aside}", style="bold")
    say(f"Tables: {folder}")
    say(f"Report: {folder / REPORT}")


def _print_risk(digest: Digest) -> None:
    if digest.headlines.empty:
        return
    rows = risk(digest).rows
    rows = rows[rows["series"].isin(digest.by_importance[:_MOST_SERIES])]
    first = rows.iloc[0]
    title = f"{period(first['horizon'], first['level'], first['holding_method'])} risk"
    if len(rows) < len(digest.headlines):
        title += f" of {len(rows)} of the {len(digest.headlines):,} series"
    title += f" after {digest.manifest.as_of}"
    columns = ["series", "estimator", "VaR", "ES", "change", "limit used", "light", "trust"]
    cells = pd.DataFrame([_cells(digest, row) for row in rows.itertuples()], columns=columns)
    # Columns that say nothing make way, so that the table fits a narrow screen.
    if rows["limits"].isna().all():
        del cells["limit used"]
    if cells["trust"].equals(cells["estimator"]):
        del cells["trust"]
    if cells["estimator"].nunique() == 1:
        title += f", by {cells.pop('estimator').iloc[0]}"
    lines = cells.itertuples(index=False)
    print_table(title, list(cells), lines, text_columns=2 if "estimator" in cells else 1)


def _cells(digest: Digest, row: Any) -> tuple[object, ...]:
    series, stored = digest.manifest.series[row.series], digest.headlines.loc[row.series]
    status = row.limits if isinstance(row.limits, str) else ""
    use = status if pd.isna(row.used) else f"{row.used:.0%}"
    if status and row.measure != "VaR":
        use += f" ({row.measure.removeprefix('scenario ')})"
    light = MISSING if pd.isna(row.traffic_light) else row.traffic_light
    mark = "" if series.last_date == digest.manifest.as_of else series.last_date
    if row.stale or pd.notna(row.partial):
        mark = "stale" if row.stale else "partial"
    return (
        f"{row.series} ({mark})" if mark else row.series,
        row.estimator,
        amount(stored["var"], series),
        amount(stored["es"], series),
        MISSING if pd.isna(row.change) else f"{row.change:+.1%}",
        Text(printable(use), _STYLES.get(status, "")),
        Text(light, _STYLES.get(light, "")),
        row.trusted,
    )


def _print_credit(digest: Digest) -> None:
    books = credit_books(digest).rows
    if len(books):
        console.print()
    for row in books[:_MOST_CREDIT_BOOKS].itertuples():
        say(
            f"{row.series}: credit risk at {percent(row.level)} ({row.method}): "
            f"VaR {money(row.var)}, ES {money(row.es)}"
        )
    if len(books) > _MOST_CREDIT_BOOKS:
        say(f"… and {counted(len(books) - _MOST_CREDIT_BOOKS, 'more credit book')} in the report")


def _print_fitting(warnings: Sequence[Line], remarks: Sequence[Line], room: int) -> None:
    """As many lines as fit, the first always, and then how many did not."""
    lines = [*warnings, *remarks]
    shown = 0
    for text, style in lines:
        room -= _height(text)
        if shown and room < (0 if shown + 1 == len(lines) else 1):
            break
        say(text, style=style)
        shown += 1
    if shown < len(warnings):
        say(f"… and {len(warnings) - shown:,} more to attend to in the report", style="yellow")
    elif shown < len(lines):
        say(f"… and {counted(len(lines) - shown, 'more note')} in the report", style="dim")


def _height(text: str) -> int:
    lines = printable(text).split("\n")
    return sum(max(1, math.ceil(cell_len(line) / console.width)) for line in lines)


def _accounts(run: Run) -> Iterator[str]:
    """One line for each table that explains what was altered, replaced or left out."""
    quality = run.table("quality", columns=["problem"])["problem"].value_counts()
    if len(quality):
        problems = ", ".join(f"{count:,} {problem}" for problem, count in quality.items())
        yield f"Data quality: {problems} (table `quality`)."
    elif run.manifest.series:
        yield "Data quality: no problems found."

    fallbacks = run.table("fallbacks")
    by_pair = fallbacks.groupby(["estimator", "horizon", "holding_method"])["days"].sum()
    by_pair = by_pair.reset_index()
    one_day = by_pair[by_pair["horizon"] == 1].sort_values("days", ascending=False)
    parts = [f"{row.estimator} on {counted(row.days, 'day')}" for row in one_day.itertuples()]
    longer = by_pair[by_pair["horizon"] > 1].groupby("holding_method")["days"].max()
    inherited = one_day["days"].max() if len(one_day) else 0
    parts += [f"{method} on up to {days:,}" for method, days in longer.items() if days > inherited]
    if parts:
        ends = {name: pd.Timestamp(each.last_date) for name, each in run.manifest.series.items()}
        current = fallbacks[fallbacks["last_date"] == fallbacks["series"].map(ends)]
        now = counted(len(current), "pair") if len(current) else "none"
        yield f"Fallbacks: {', '.join(parts)}; {now} in tomorrow's figures (table `fallbacks`)."

    skipped = run.table("skipped")
    if len(skipped):
        shortest = skipped[skipped["horizon"] == 1]
        notable = shortest[~shortest["reason"].str.contains("portfolio")]
        examples = [
            f"{', '.join(rows['estimator'].unique())} on {_listed(rows['series'].unique())} ({why})"
            for why, rows in notable.groupby("reason", sort=False)
        ]
        among = f", among them {'; '.join(examples[:3])}" if examples else ""
        pairs = counted(len(skipped), "pair")
        yield f"Left out: {pairs} of estimator and holding rule{among} (table `skipped`)."


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{len(names)} series"
