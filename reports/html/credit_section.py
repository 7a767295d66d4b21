"""A credit book's section."""

from collections.abc import Iterator

import pandas as pd

from varflow.data.store.files import file_stem
from varflow.data.store.run import Run
from varflow.reports.figures import MISSING, money, percent
from varflow.reports.html import charts
from varflow.reports.html.parts import Cell, Grid, Section, number, words

_LARGEST_SHOWN = 10


def credit_section(run: Run, book: str) -> Section:
    risk, losses = run.table("credit", book), run.table("credit_distribution", book)
    spread = run.table("credit_concentration", book).iloc[0]
    subtitle = (
        f"credit book: {spread['obligors']:,} obligors ({spread['effective_obligors']:,.0f} "
        f"effective), exposure {money(spread['ead'])}, the largest {spread['largest_share']:.1%} "
        f"of it; expected loss {money(risk['expected_loss'].iloc[0])}"
    )
    return Section(file_stem(book), book, subtitle).add(
        [
            charts.credit_losses(losses, risk) if len(losses) else None,
            _risk(risk),
            *_contributions(run.table("credit_contributions", book)),
            _sweep(run.table("credit_split", book)),
        ]
    )


def _risk(rows: pd.DataFrame) -> Grid:
    return Grid(
        "Credit VaR and ES over the PDs' horizon (currency)",
        ("Level", "Method", "Note", "VaR", "95% interval", "ES", "Paths"),
        [
            (
                percent(row.level),
                row.method,
                Cell(words(row.note), "rejected"),
                money(row.var),
                MISSING
                if pd.isna(row.var_low)
                else f"{money(row.var_low)} to {money(row.var_high)}",
                money(row.es),
                number(row.paths, ",.0f"),
            )
            for row in rows.sort_values("level", ascending=False, kind="stable").itertuples()
        ],
        text_columns=3,
    )


def _contributions(rows: pd.DataFrame) -> Iterator[Grid]:
    if rows.empty:
        return
    methods, level = rows["method"].unique(), rows["level"].max()
    method = "importance" if "importance" in methods else methods[0]
    for kind, own in rows[(rows["method"] == method) & (rows["level"] == level)].groupby("kind"):
        total, largest = own["es"].sum() or 1.0, own["es"].max() or 1.0
        yield Grid(
            f"Largest contributions to {percent(level)} ES by {kind} ({method}, currency)",
            (str(kind).title(), "Exposure", "Expected loss", "ES", "Share of ES"),
            [
                (
                    row.name,
                    *map(money, (row.ead, row.expected_loss, row.es)),
                    Cell(f"{row.es / total:.1%}", bar=row.es / largest),
                )
                for row in own.nlargest(_LARGEST_SHOWN, "es").itertuples()
            ],
        )


def _sweep(rows: pd.DataFrame) -> Grid:
    level = rows["level"].max()
    return Grid(
        f"The split method's thresholds, at {percent(level)}",
        ("Threshold", "Simulated", "Pooled", "VaR", "Against skip", "Seconds"),
        [
            (
                Cell(f"{row.threshold:g} (chosen)", "name") if row.chosen else f"{row.threshold:g}",
                *(f"{count:,}" for count in (row.simulated, row.pooled)),
                money(row.var),
                number(row.error, "+.2%"),
                f"{row.seconds:.2f}",
            )
            for row in rows[rows["level"] == level].itertuples()
        ],
    )
