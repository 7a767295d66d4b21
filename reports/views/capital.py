"""The regulator's figures, and the tests that a desk must pass."""

from varflow.reports.digest import Digest
from varflow.reports.views import view as v
from varflow.reports.views.view import Column, View, by_series
from varflow.riskmodels.capital.measures import LEFT_OUT

_MEASURES = {
    "var_10d": "10-day VaR",
    "stressed_var_10d": "Stressed VaR",
    "basel_2_5": "Basel 2.5",
    "es_10d": "10-day ES",
    "es_liquidity_adjusted": "Liquidity-adjusted ES",
    "es_stressed": "Stressed ES",
    "imcc": "IMCC",
    "frtb_modellable": "FRTB, modellable",
}
_NOT_MONEY = ["multiplier", "reduced_share", "mean_days", "frtb_multiplier", "frtb_mean_days"]


def capital(digest: Digest) -> View:
    found = digest.table("capital")
    rows = found.pivot(index="series", columns="measure", values="value")
    rows = rows.reindex(columns=list(_MEASURES))
    rows = rows.assign(caveats=found.groupby("series")["note"].nunique()).reset_index()
    columns = [
        v.DESK_COLUMN,
        *(Column(key, title, v.MONEY) for key, title in _MEASURES.items()),
        Column("caveats", "Caveats", v.COUNT),
    ]
    rows = by_series(rows, digest.headlines.index)
    return View("Capital", "Capital figures by desk", columns, rows, LEFT_OUT)


def capital_periods(digest: Digest) -> View:
    rows = by_series(digest.table("capital"), digest.headlines.index)
    columns = [
        v.DESK_COLUMN,
        Column("measure", "Measure"),
        Column("value", "Value", v.MONEY),
        Column("first_date", "From", v.DATE),
        Column("last_date", "To", v.DATE),
        Column("note", "Caveat"),
    ]
    rows = rows.assign(measure=rows["measure"].replace(_MEASURES))
    return View("Capital periods", "The period behind each figure", columns, rows)


def capital_workings(digest: Digest) -> View:
    rows = by_series(digest.table("capital_parts"), digest.headlines.index)
    plain = rows["part"].isin(_NOT_MONEY)
    rows = rows.assign(value=rows["value"].mask(plain), number=rows["value"].where(plain))
    columns = [
        v.DESK_COLUMN,
        Column("part", "Part"),
        Column("value", "Amount", v.MONEY),
        Column("number", "Number", v.RATIO),
    ]
    return View("Capital workings", "Workings", columns, rows)


def desk_tests(digest: Digest) -> View:
    rows = by_series(digest.table("desk_tests"), digest.headlines.index)
    results = rows["passed"].astype(object).map({True: "passed", False: "failed"})
    columns = [
        v.DESK_COLUMN,
        Column("level", "Level", v.LEVEL),
        Column("days", "Days", v.COUNT),
        Column("hypothetical_exceptions", "Hypothetical exceptions", v.COUNT),
        Column("actual_exceptions", "Actual exceptions", v.COUNT),
        Column("allowed", "Allowed", v.COUNT),
        Column("result", "Result", v.STATUS),
    ]
    note = "The larger count decides. A desk needs 250 days to pass, and can fail sooner."
    rows = rows.assign(result=results.fillna("too few days"))
    return View("Desk tests", "Desk backtests", columns, rows, note)


def attribution(digest: Digest) -> View:
    columns = [
        v.DESK_COLUMN,
        Column("days", "Days", v.COUNT),
        Column("spearman", "Spearman", v.RATIO),
        Column("ks", "KS distance", v.RATIO),
        Column("zone", "Zone", v.STATUS),
        Column("note", "Note"),
    ]
    note = "How closely the risk model's P&L follows the hypothetical P&L that you report."
    rows = by_series(digest.table("attribution"), digest.headlines.index)
    return View("Attribution", "P&L attribution", columns, rows, note)
