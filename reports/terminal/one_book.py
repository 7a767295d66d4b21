"""What `varflow risk` prints of a book."""

from pathlib import Path

import pandas as pd

from varflow.reports.figures import MISSING, money, percent, period
from varflow.reports.one_book import BookRisk
from varflow.reports.terminal.console import console, print_table, say
from varflow.riskmodels.core.text import counted

_MOST_ROWS = 5
_MOST_WARNINGS = 10


def print_book(book: BookRisk, file: Path) -> None:
    """Print the value, the risk and its causes, the backtest, and then all there is to be said."""
    console.print()
    held = counted(book.positions, "position")
    say(f"{book.name}: {held} on {book.date:%Y-%m-%d}, in {book.currency}", style="bold")
    say(_value(book))
    if not book.is_whole:
        say("These figures are not those of the whole book; see below.", style="bold red")
    _print_risk(book)
    _print_causes(book)
    _print_backtest(book)
    _print_remarks(book, file)


def _value(book: BookRisk) -> str:
    text = f"Value {money(book.value)}"
    row = book.reconciliation
    if row is None or pd.isna(row["stated_value"]):
        return f"{text}; the file states no value to check it by."
    share = row["difference"] / abs(row["stated_value"]) if row["stated_value"] else 0
    side = "higher" if share > 0 else "lower"
    gap = f", so ours is {abs(share):.2%} {side}" if round(share, 4) else ""
    if row["price_date"] != book.date:
        text += f". At the close of {row['price_date']:%Y-%m-%d} it was {money(row['value'])}"
    elif money(row["value"]) != money(book.value):
        text += f", or {money(row['value'])} as the file counts interest and futures"
    return f"{text}; the file says {money(row['stated_value'])}{gap}."


def _print_risk(book: BookRisk) -> None:
    rows = [
        (
            period(row.horizon, row.level, row.holding_method),
            *(money(row.var), _share(row.var_share), money(row.es), _share(row.es_share)),
        )
        for row in book.risk.itertuples()
    ]
    columns = ["", "VaR", "of value", "ES", "of value"]
    print_table(f"Risk, by {book.headline['estimator']}", columns, rows)


def _print_causes(book: BookRisk) -> None:
    rows = [
        (row.position, money(row.amount), money(row.var), _share(row.var_share, 0))
        for row in book.contributions[:_MOST_ROWS].itertuples()
    ]
    if rows:
        title = f"Largest contributors to the 1-day {percent(book.headline['level'])} VaR"
        print_table(title, ["position", "value", "VaR", "share"], rows)
    # The second and third worst periods of each length would crowd out the episodes.
    is_repeat = (book.scenarios["kind"] == "worst") & book.scenarios["scenario"].str.match(r"\d")
    worst = book.scenarios[~is_repeat][:_MOST_ROWS]
    results = [
        (
            row.scenario + ("*" if row.unmoved_count > 0 else ""),
            f"{row.first_date:%Y-%m-%d} to {row.last_date:%Y-%m-%d}",
            money(row.pnl),
            _share(row.pnl_share, 1),
        )
        for row in worst.itertuples()
    ]
    if results:
        columns = ["scenario", "days", "P&L", "of value"]
        print_table("Worst stress results", columns, results, text_columns=2)
        if (worst["unmoved_count"] > 0).any():
            say("* Some risk factors have no history then, and do not move.", style="dim")


def _print_backtest(book: BookRisk) -> None:
    tested = book.backtests[book.backtests["n"] > 0]
    rows = [
        (
            row.estimator,
            f"{row.n:,}",
            row.exceptions,
            f"{row.expected_exceptions:.1f}",
            MISSING if pd.isna(row.traffic_light) else row.traffic_light,
        )
        for row in tested.itertuples()
    ]
    if rows:
        level = percent(book.headline["level"])
        title = f"Backtest of the {level} VaR since {tested['first_date'].min():%Y-%m-%d}"
        print_table(title, ["estimator", "days", "exceptions", "expected", "light"], rows)


def _print_remarks(book: BookRisk, file: Path) -> None:
    def brief(text: str) -> str:
        return text.removeprefix(f"{book.name}: ").replace(str(file.absolute()), file.name)

    console.print()
    say("Assumed", style="bold")
    for text in book.assumed:
        say(f"- {brief(text)}")
    if book.warnings:
        console.print()
    for item in book.warnings[:_MOST_WARNINGS]:
        say(f"{item.label}: {brief(item.text)}", style="red" if item.urgent else "yellow")
    if (more := len(book.warnings) - _MOST_WARNINGS) > 0:
        say(f"… and {more:,} more to attend to in the report", style="yellow")


def _share(share: float, digits: int = 2) -> str:
    return MISSING if pd.isna(share) else f"{share:.{digits}%}"
