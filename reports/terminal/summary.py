"""What a run prints when it ends: tomorrow's risk, the estimators' record, and the files."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from rich.text import Text

from varflow.data.store.manifest import REPORT
from varflow.data.store.run import Run
from varflow.reports.digest import Digest
from varflow.reports.figures import MISSING, amount, counted, money, percent, unit
from varflow.reports.terminal.console import console, print_table, say
from varflow.riskmodels.core.notice import Notice, texts

_MOST_SERIES_IN_FULL = 3
_MOST_LINES = 8
_LIGHT_STYLES = {"green": "green", "amber": "yellow", "red": "bold red"}
_RECORD_COLUMNS = ("days", "exceptions", "Kupiec p", "light", "rank")


def print_summary(digest: Digest, notices: Sequence[Notice]) -> None:
    run, manifest = digest.run, digest.manifest
    if len(manifest.series) > _MOST_SERIES_IN_FULL:
        _print_one_line_each(digest)
    else:
        for name in digest.headlines.index:
            _print_series(digest, name)
    _print_credit(run)
    console.print()
    for line in _accounts(run):
        say(line)
    _print_some("Note", texts(notices, "note"), "dim")
    _print_some("Warning", texts(notices, "warning"), "yellow")
    for message in texts(notices, "error"):
        say(f"Failed: {message}", style="bold red", stderr=True)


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


def _headline_rows(run: Run, name: str) -> pd.DataFrame:
    """Tomorrow's forecasts at the highest level and shortest horizon, beside their backtests."""
    configuration = run.manifest.configuration
    horizon = min(configuration["horizons"])
    keys = ["estimator", "horizon", "holding_method", "level"]
    record = run.table("backtests", name).merge(
        run.table("rankings", name, [*keys, "rank"]), on=keys, how="left"
    )
    rows = run.tomorrow(name)[[*keys, "var", "es", "status"]].merge(record, on=keys, how="right")
    rows = rows[(rows["level"] == max(configuration["levels"])) & (rows["horizon"] == horizon)]
    return rows.drop_duplicates("estimator").set_index("estimator")


def _period(run: Run, rows: pd.DataFrame) -> str:
    configuration = run.manifest.configuration
    horizon = min(configuration["horizons"])
    methods = "" if horizon == 1 else f" ({', '.join(rows['holding_method'].unique())})"
    return f"{horizon}-day {percent(max(configuration['levels']))} risk{methods}"


def _print_series(digest: Digest, name: str) -> None:
    run = digest.run
    series, rows = run.manifest.series[name], _headline_rows(run, name)
    if rows.empty:
        return
    chosen = digest.headlines.loc[name, "estimator"]
    print_table(
        f"{name}: {_period(run, rows)} after {series.last_date} ({unit(series)}), and the record",
        ("estimator", "VaR", "ES", *_RECORD_COLUMNS),
        (
            (
                Text(_marked(row.Index, row), "bold" if row.Index == chosen else ""),
                amount(row.var, series),
                amount(row.es, series),
                *_record(row),
            )
            for row in rows.sort_values("rank", kind="stable").itertuples()
        ),
    )


def _print_one_line_each(digest: Digest) -> None:
    run, lines, shown = digest.run, [], []
    for name, headline in digest.headlines.iterrows():
        series = run.manifest.series[name]
        rows = _headline_rows(run, name)
        if len(rows):
            shown.append(
                rows.loc[[headline["estimator"]]].assign(traffic_light=headline["traffic_light"])
            )
            row = next(shown[-1].itertuples())
            risk = amount(row.var, series), amount(row.es, series)
            lines.append((name, series.last_date, _marked(row.Index, row), *risk, *_record(row)))
    if lines:
        print_table(
            f"{_period(run, pd.concat(shown))}, and the record (the report has every estimator)",
            ("series", "after", "estimator", "VaR", "ES", *_RECORD_COLUMNS),
            lines,
            text_columns=3,
        )


def _marked(estimator: str, row: Any) -> str:
    return f"{estimator} (fallback)" if row.status == "fallback" else estimator


def _record(row: Any) -> tuple[object, ...]:
    light = MISSING if pd.isna(row.traffic_light) else row.traffic_light
    return (
        f"{row.n:,}",
        f"{row.exceptions / row.n:.2%}" if row.n else MISSING,
        MISSING if pd.isna(row.kupiec_p) else f"{row.kupiec_p:.3f}",
        Text(light, _LIGHT_STYLES.get(light, "")),
        MISSING if pd.isna(row.rank) else f"{row.rank:.0f}",
    )


def _print_credit(run: Run) -> None:
    for book, rows in run.table("credit").groupby("book", sort=False):
        level = rows["level"].max()
        print_table(
            f"{book}: credit risk at {percent(level)} (currency)",
            ("method", "VaR", "from", "to", "ES", "expected loss"),
            (
                (
                    row.method,
                    *map(money, (row.var, row.var_low, row.var_high, row.es, row.expected_loss)),
                )
                for row in rows[rows["level"] == level].itertuples()
            ),
        )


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


def _print_some(kind: str, lines: Sequence[str], style: str) -> None:
    for line in lines[:_MOST_LINES]:
        say(f"{kind}: {line}", style=style)
    if len(lines) > _MOST_LINES:
        say(f"… and {len(lines) - _MOST_LINES} more in manifest.json", style=style)
