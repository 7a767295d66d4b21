"""What the portfolios hold, and what each position adds to their risk."""

import pandas as pd

from varflow.reports.digest import Digest
from varflow.reports.views import view as v
from varflow.reports.views.view import Column, View, by_series
from varflow.riskmodels.instruments.registry import SENSITIVITIES

_SENSITIVITIES = [Column(name, each.title, v.MONEY) for name, each in SENSITIVITIES.items()]
_PARTS = [
    Column("var", "Part of VaR", v.MONEY),
    Column("var_share", "Share of VaR", v.SHARE),
    Column("es", "Part of ES", v.MONEY),
    Column("es_share", "Share of ES", v.SHARE),
]
_FIGURES = [each.key for each in _PARTS]
_CARRY_DAYS = 250


def desks(digest: Digest) -> View:
    columns = [
        v.DESK_COLUMN,
        Column("currency", "Currency"),
        Column("positions_date", "Positions of", v.DATE),
        Column("positions", "Positions", v.COUNT),
        Column("unpriced", "Unpriced", v.COUNT),
        Column("value", "Net value", v.MONEY),
        Column("gross", "Gross exposure", v.MONEY),
        Column("proxied_share", "Proxied", v.SHARE),
        Column("stale_share", "Stale", v.SHARE),
        *_SENSITIVITIES,
    ]
    note = (
        "Delta is the price times the value's derivative by it, and gamma the price squared times "
        "the second derivative. Vega is the gain for one point more of volatility, and DV01 for "
        "one basis point less of every rate, as CS01 is of every credit spread."
    )
    sensitive = digest.table("sensitivities")
    constant_amounts = sensitive[~sensitive["series"].isin(digest.desks.index)]
    rows = pd.concat([digest.desks, constant_amounts], ignore_index=True)
    rows = by_series(rows, digest.headlines.index)
    return View("Desks", "Holdings and sensitivities by desk", columns, rows, note)


def positions(digest: Digest) -> View:
    """A position has a row for its own desk and for each above it, with its part of that one's
    risk. One that could not be priced has its rows too."""
    held = digest.table("positions")
    owners = (held["series"] + "/" + held["desk"]).fillna(held["series"])
    chains = {name: _desk_and_above(digest, name) for name in owners.unique()}
    held = held.assign(owner=owners, series=[chains[name] for name in owners]).explode("series")
    parts = _contributions(digest)[["series", "position", "estimator", "amount", *_FIGURES]]
    rows = held.astype({"series": "str"}).merge(parts, "outer", ["series", "position"])
    rows = rows.assign(
        owner=rows["owner"].fillna(rows["series"]),
        value=rows["value"].fillna(rows["amount"]),
        order=-rows["var"].abs().fillna(float("inf")),
    )
    columns = [
        v.SERIES_COLUMN,
        Column("owner"),
        Column("position", "Position"),
        Column("desk", "Desk"),
        Column("type", "Type"),
        Column("currency", "Currency"),
        Column("quantity", "Quantity", v.QUANTITY),
        Column("value", "Value", v.MONEY),
        Column("exposure", "Exposure", v.MONEY),
        *_PARTS,
        Column("estimator", "Estimator"),
        *_SENSITIVITIES,
        Column("implied_volatility", "Implied volatility, %", v.TENTHS),
        Column("implied_spread", "Spread, basis points", v.TENTHS),
        Column("status", "Price", v.STATUS),
        Column("price_date", "Price date", v.DATE),
        Column("proxy", "Proxy before its first price"),
        Column("reason", "Reason"),
    ]
    note = "The parts sum to that estimator's one-day VaR and ES. A hedge's part is negative."
    rows = by_series(rows, digest.headlines.index, "order")
    return View("Positions", "Positions and their parts of the risk", columns, rows, note)


def _desk_and_above(digest: Digest, name: str) -> list[str]:
    parent = digest.parents.get(name)
    return [name] if parent is None else [name, *_desk_and_above(digest, parent)]


def _contributions(digest: Digest) -> pd.DataFrame:
    """At the headline's level and by its estimator, or by another where that one has none."""
    rows = digest.at_headline(digest.table("contributions"), "level")
    own = digest.at_headline(rows, "estimator")
    others = rows[~rows["series"].isin(own["series"])]
    last = others.groupby("series")["estimator"].transform("last")
    return pd.concat([own, others[others["estimator"] == last]])


def risk_by_desk(digest: Digest) -> View:
    return _grouped(digest, "desk")


def risk_by_currency(digest: Digest) -> View:
    return _grouped(digest, "currency")


def risk_by_label(digest: Digest) -> View:
    rows = digest.at_headline(digest.table("groups"), "level").fillna({"name": "(none)"})
    columns = [
        v.SERIES_COLUMN,
        Column("label", "By"),
        Column("name", "Group"),
        Column("exposure", "Net exposure", v.MONEY),
        Column("gross", "Gross exposure", v.MONEY),
        *_PARTS,
    ]
    rows = by_series(rows.sort_values("var", ascending=False), digest.headlines.index, "label")
    return View("Risk by label", "Exposure and risk by label", columns, rows)


def _grouped(digest: Digest, key: str) -> View:
    rows = _contributions(digest)
    rows = rows[rows["series"].isin(digest.desks.index)].fillna({"desk": "(no desk)"})
    totals = rows.groupby(["series", key], as_index=False)[["amount", *_FIGURES]].sum()
    totals = totals[totals["series"].duplicated(keep=False)].sort_values("var", ascending=False)
    columns = [v.SERIES_COLUMN, Column(key, key.title()), Column("amount", "Value", v.MONEY)]
    rows = by_series(totals, digest.headlines.index)
    return View(f"Risk by {key}", f"Parts of the risk by {key}", [*columns, *_PARTS], rows)


def key_rates(digest: Digest) -> View:
    rows = digest.table("key_rates").sort_values(["currency", "years"])
    rows = rows[(rows["dv01"] != 0) | (rows["cs01"] != 0)]
    columns = [
        v.DESK_COLUMN,
        Column("currency", "Currency"),
        Column("tenor", "Tenor"),
        Column("dv01", "DV01", v.MONEY),
        Column("cs01", "CS01", v.MONEY),
    ]
    note = "The gain when rates, or spreads, fall by one basis point at that tenor alone."
    rows = by_series(rows, digest.headlines.index)
    return View("Key rates", "Rate and spread risk by tenor", columns, rows, note)


def carry(digest: Digest) -> View:
    figures = {"carry": "Carry", "decay": "Decay", "paid": "Paid"}
    days = digest.table("carry").sort_values("date").groupby("series").tail(_CARRY_DAYS)
    rows = days.groupby("series", as_index=False).agg(
        first=("date", "min"),
        last=("target_date", "max"),
        **{key: (key, "sum") for key in figures},
        **{f"last_{key}": (key, "last") for key in figures},
    )
    columns = [
        v.DESK_COLUMN,
        *(Column(f"last_{key}", f"{title}, last day", v.MONEY) for key, title in figures.items()),
        Column("first", "From", v.DATE),
        Column("last", "To", v.DATE),
        *(Column(key, title, v.MONEY) for key, title in figures.items()),
    ]
    note = (
        "What the passing of time earned: carry on bonds and forwards, and decay on options. Both "
        "include what was paid, and neither is part of the P&L that VaR is tested on."
    )
    return View("Carry", "Carry and decay", columns, by_series(rows, digest.headlines.index), note)


def aggregation(digest: Digest) -> View:
    columns = [
        v.SERIES_COLUMN,
        Column("rule", "Correlation rule"),
        Column("level", "Level", v.LEVEL),
        Column("correlation", "Correlation", v.RATIO),
        Column("var", "VaR", v.MONEY),
        Column("undiversified_var", "Sum of the positions' VaR", v.MONEY),
    ]
    rows = digest.at_headline(digest.table("aggregation"), "level")
    return View("Aggregation", "VaR with each position at its own horizon", columns, rows)


def copulas(digest: Digest) -> View:
    rows = digest.at_headline(digest.table("copulas"), "level").sort_values(["margins", "aic"])
    columns = [
        v.SERIES_COLUMN,
        Column("family", "Family"),
        Column("margins", "Margins"),
        Column("level", "Level", v.LEVEL),
        Column("theta", "θ", v.RATIO),
        Column("std_error", "Std. error", v.RATIO),
        Column("aic", "AIC", v.TENTHS),
        Column("tail_distance", "Tail distance", v.Style("fixed", 4)),
        Column("ccvar", "CCVaR", v.MONEY),
        Column("mcvar", "MCVaR", v.MONEY),
        Column("note", "Note"),
    ]
    title = "Copula fit, best AIC first under each kind of margins"
    return View("Copulas", title, columns, by_series(rows, digest.headlines.index))
