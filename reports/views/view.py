"""A table as people see it: its title, its columns' headings, and how each is written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import pandas as pd

from varflow.reports.figures import MISSING, money, percent

WordKind = Literal["text", "series", "status", "flag"]
NumberKind = Literal["date", "fixed", "percent", "level", "p", "money", "amount", "quantity"]


class Style(NamedTuple):
    """How a column's values are written.

    A `status` is a word with a colour, such as a light. An `amount` is currency in a portfolio's
    rows and a share of value in an instrument's; `money` is always currency.
    """

    kind: WordKind | NumberKind
    decimals: int = 0
    signed: bool = False

    def of_row(self, is_instrument: bool) -> "Style":
        if self.kind != "amount":
            return self
        return self._replace(kind="percent" if is_instrument else "money")

    def written(self, value: Any) -> str:
        """The page's format.js writes figures in the same way."""
        if pd.isna(value):
            return MISSING
        sign = "+" if self.signed and value > 0 else ""
        match self.kind:
            case "date":
                return f"{value:%Y-%m-%d}"
            case "flag":
                return "yes" if value else "no"
            case "level":
                return percent(value)
            case "p" if value < 0.001:
                return "<0.001"
            case "p" | "fixed":
                return f"{sign}{value:,.{self.decimals}f}"
            case "percent":
                return f"{sign}{value:,.{self.decimals}%}"
            case "money" | "amount" | "quantity":
                return sign + money(value)
        return str(value)


TEXT, SERIES, STATUS = Style("text"), Style("series"), Style("status")
DATE, FLAG, LEVEL, P_VALUE = Style("date"), Style("flag"), Style("level"), Style("p", 3)
COUNT, TENTHS, RATIO = Style("fixed"), Style("fixed", 1), Style("fixed", 3)
SHARE, RATE, CHANGE = Style("percent", 1), Style("percent", 2), Style("percent", 1, signed=True)
MONEY, AMOUNT, QUANTITY = Style("money"), Style("amount", 2), Style("quantity")


class Column(NamedTuple):
    """A column without a `title` is not shown, and only ties rows to those of other views."""

    key: str
    title: str = ""
    style: Style = TEXT


SERIES_COLUMN = Column("series", "Series", SERIES)
DESK_COLUMN = Column("series", "Desk", SERIES)


@dataclass(frozen=True, eq=False)
class View:
    """`name` is the view's sheet in the workbook, and what the page's script knows it by."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: pd.DataFrame
    note: str = ""

    @property
    def shown(self) -> list[Column]:
        """The titled columns that hold something."""
        return [each for each in self.columns if each.title and self.rows[each.key].notna().any()]

    def only(self, *keys: str) -> list[Column]:
        return [each for each in self.columns if each.key in keys]


def by_series(rows: pd.DataFrame, order: Iterable[str], then: str | None = None) -> pd.DataFrame:
    """The rows in the `order` of their series, and by `then` within each."""
    places = {name: place for place, name in enumerate(order)}
    rows = rows if then is None else rows.sort_values(then, kind="stable")
    return rows.sort_values("series", key=lambda names: names.map(places), kind="stable")
