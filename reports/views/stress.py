"""What today's positions would lose in each scenario, and why."""

from varflow.reports.digest import Digest
from varflow.reports.views import view as v
from varflow.reports.views.view import Column, View, by_series
from varflow.riskmodels.factors.registry import FACTOR_KINDS

_BASIS_POINT = 1e-4


def scenarios(digest: Digest) -> View:
    columns = [
        v.DESK_COLUMN,
        Column("book"),
        Column("scenario", "Scenario"),
        Column("pnl", "P&L", v.MONEY),
        Column("kind", "Kind"),
        Column("first_date", "From", v.DATE),
        Column("last_date", "To", v.DATE),
        Column("worst_position", "Worst position"),
        Column("worst_position_pnl", "Its P&L", v.MONEY),
        Column("unmoved_count", "Factors unmoved", v.COUNT),
        Column("proxied_count", "Factors proxied", v.COUNT),
        Column("unmoved", "Not moved"),
        Column("note", "Note"),
    ]
    note = "Today's positions, frozen and revalued in full. A negative P&L is a loss."
    rows = by_series(digest.table("scenarios"), digest.headlines.index, "pnl")
    rows = rows.assign(book=rows["series"].replace(digest.desks["book"].to_dict()))
    return View("Stress tests", "Stress tests, worst first", columns, rows, note)


def scenario_positions(digest: Digest) -> View:
    rows = digest.table("scenario_positions").fillna({"position": "all others"})
    columns = [
        v.SERIES_COLUMN,
        Column("scenario", "Scenario"),
        Column("position", "Position"),
        Column("desk", "Desk"),
        Column("pnl", "P&L", v.MONEY),
    ]
    return View("Stress by position", "The positions that drive each scenario", columns, rows)


def scenario_moves(digest: Digest) -> View:
    rows = digest.table("scenario_moves")
    size = rows["move"].abs().mask(rows["origin"] == "shock", float("inf"))
    rows = rows.loc[size.sort_values(ascending=False, kind="stable").index]
    rows = rows.sort_values(["series", "scenario"], kind="stable")
    differences = {name: x for name, x in FACTOR_KINDS.items() if not x.move.is_relative}
    is_difference = rows["kind"].isin(differences)
    is_rate = rows["kind"].isin([name for name, x in differences.items() if x.quotes.percent])
    rows = rows.assign(
        move=rows["move"].mask(is_difference),
        points=rows["move"].where(is_rate) / _BASIS_POINT,
        change=rows["move"].where(is_difference & ~is_rate),
    )
    columns = [
        Column("series", "Book", v.SERIES),
        Column("scenario", "Scenario"),
        Column("factor", "Factor"),
        Column("move", "Move", v.CHANGE),
        Column("points", "Basis points", v.Style("fixed", 1, signed=True)),
        Column("change", "Change in price", v.Style("fixed", 2, signed=True)),
        Column("origin", "Origin"),
    ]
    return View("Stress moves", "How each scenario moves the factors", columns, rows)


def worst_losses(digest: Digest) -> View:
    columns = [
        v.SERIES_COLUMN,
        Column("horizon", "Days", v.COUNT),
        Column("rank", "Rank", v.COUNT),
        Column("first_date", "From", v.DATE),
        Column("last_date", "To", v.DATE),
        Column("loss", "Loss", v.MONEY),
        Column("worst_position", "Worst position"),
        Column("worst_position_loss", "Its loss", v.MONEY),
    ]
    title = "Today's positions in their worst days and weeks"
    rows = by_series(digest.table("worst_losses"), digest.headlines.index, "rank")
    return View("Worst periods", title, columns, rows)
