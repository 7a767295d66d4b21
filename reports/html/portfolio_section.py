"""What a portfolio's section has beyond a series'."""

from collections.abc import Iterator

import pandas as pd

from varflow.reports.figures import money, percent
from varflow.reports.html.parts import Cell, Grid, number, words
from varflow.reports.html.series_view import SeriesView

_MOST_POSITIONS = 25
_WORST_SHOWN = 3


def portfolio_parts(view: SeriesView) -> Iterator[Grid]:
    def at_level(table: str) -> pd.DataFrame:
        rows = view.run.table(table, view.name)
        return rows[rows["level"] == view.level]

    stamp = f"{percent(view.level)}, {view.series.last_date}, currency"
    if len(contributions := at_level("contributions")):
        yield _contributions(contributions, stamp)
    yield _aggregation(at_level("aggregation"), stamp)
    yield _copulas(at_level("copulas"), stamp)
    yield _worst_losses(view.run.table("worst_losses", view.name))


def _contributions(rows: pd.DataFrame, stamp: str) -> Grid:
    estimator = rows["estimator"].iloc[-1]
    rows = rows[rows["estimator"] == estimator].sort_values("es", ascending=False, key=abs)
    largest = rows["es_share"].abs().max()
    shown: list[tuple[object, ...]] = [
        (
            row.position,
            *map(money, (row.amount, row.var, row.es)),
            Cell(number(row.es_share, ".1%"), bar=abs(row.es_share) / (largest or 1)),
        )
        for row in rows[:_MOST_POSITIONS].itertuples()
    ]
    total = Cell(f"All {len(rows)} positions", "name")
    shown.append((total, *map(money, rows[["amount", "var", "es"]].sum()), ""))
    title = f"Contributions to 1-day risk by {estimator} ({stamp})"
    return Grid(title, ("Position", "Amount", "VaR", "ES", "Share of ES"), shown)


def _aggregation(rows: pd.DataFrame, stamp: str) -> Grid:
    return Grid(
        f"VaR with each position at its own horizon ({stamp})",
        ("Correlation rule", "Correlation", "VaR", "Sum of the positions' VaR"),
        [
            (row.rule, number(row.correlation, ".3f"), money(row.var), money(row.undiversified_var))
            for row in rows.itertuples()
        ],
    )


def _copulas(rows: pd.DataFrame, stamp: str) -> Grid:
    margins = "t" if "t" in set(rows["margins"]) else rows["margins"].max()
    rows = rows[rows["margins"] == margins].sort_values("aic")
    return Grid(
        f"Copula fit under {margins} margins, best AIC first ({stamp})",
        ("Family", "Note", "θ", "Std. error", "AIC", "Tail distance", "CCVaR", "MCVaR"),
        [
            (
                row.family,
                words(row.note),
                *(number(value, ".3f") for value in (row.theta, row.std_error)),
                number(row.aic, ",.1f"),
                number(row.tail_distance, ".4f"),
                *map(money, (row.ccvar, row.mcvar)),
            )
            for row in rows.itertuples()
        ],
        text_columns=2,
    )


def _worst_losses(rows: pd.DataFrame) -> Grid:
    return Grid(
        "Today's book in its worst days and weeks (currency)",
        ("From", "To", "Worst position", "Days", "Loss"),
        [
            (
                f"{row.first_date:%F}",
                f"{row.last_date:%F}",
                row.worst_position,
                row.horizon,
                money(row.loss),
            )
            for row in rows[rows["rank"] <= _WORST_SHOWN].itertuples()
        ],
        text_columns=3,
    )
