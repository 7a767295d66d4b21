"""The evening's conclusions: each series' risk, the limits, why VaR moved, and the notices."""

import pandas as pd

from varflow.reports.digest import Digest
from varflow.reports.figures import lights, period
from varflow.reports.views import view as v
from varflow.reports.views.view import Column, View, by_series
from varflow.riskmodels.instruments.registry import ABBREVIATIONS

_MEASURES = {"var": "VaR", "es": "ES", "imcc": "IMCC", **ABBREVIATIONS}
_URGENCY = {"breached": 0, "unchecked": 1, "met": 2}
_SEVERITY = {"error": 0, "warning": 1, "note": 2}


def risk(digest: Digest) -> View:
    """A row for each series, with its most pressing limit."""
    rows = digest.as_shown(digest.headlines, losses=["var", "es", "previous_var"])
    pressing = _limit_rows(digest).drop_duplicates("series").set_index("series")
    pressing = pressing[["measure", "limit", "used", "status"]].rename(columns={"status": "limits"})
    warned = digest.notices[digest.notices["severity"] != "note"]
    warned = warned[~warned["code"].isin(["limit_breached", "limit_unchecked", "light_differs"])]
    codes = warned.drop_duplicates(["subject", "code"]).groupby("subject")["code"].agg(", ".join)
    estimators, untested = rows["estimator"], rows["traffic_light"].isna()
    rows = rows.join(pressing).assign(
        parent=rows["series"].map(digest.parents),
        unit=rows["series"].map(units(digest)),
        period=list(map(period, rows["horizon"], rows["level"], rows["holding_method"])),
        estimator=estimators.mask(rows["status"] == "fallback", estimators + " (fallback)"),
        light=list(map(lights, rows["traffic_light"], rows["recomputed_traffic_light"])),
        trusted=rows["trusted_estimator"].fillna(
            untested.map({True: "too few days", False: "none passes"})
        ),
        data=rows["partial"]
        .notna()
        .map({True: "partial", False: "current"})
        .mask(rows["stale"], "stale"),
        warnings=codes.str.replace("_", " ") if len(codes) else None,
    )
    columns = [
        v.SERIES_COLUMN,
        Column("parent"),
        Column("date", "As of", v.DATE),
        Column("unit", "Unit"),
        Column("period", "Risk"),
        Column("estimator", "Estimator"),
        Column("var", "VaR", v.AMOUNT),
        Column("es", "ES", v.AMOUNT),
        Column("previous_date", "Since", v.DATE),
        Column("previous_var", "VaR then", v.AMOUNT),
        Column("change", "VaR change", v.CHANGE),
        Column("measure", "Limit on"),
        Column("limit", "Limit", v.AMOUNT),
        Column("used", "Used", v.SHARE),
        Column("limits", "Status", v.STATUS),
        Column("new_exceptions", "New exceptions", v.COUNT),
        Column("recent_exceptions", "Recent exceptions", v.COUNT),
        Column("light", "Light", v.STATUS),
        Column("trusted", "Model to trust"),
        Column("data", "Prices", v.STATUS),
        Column("warnings", "Warnings"),
    ]
    note = (
        "VaR and ES are positive for a loss. Of several limits, the most pressing is shown. "
        "The light is that of the forecasts as they were published."
    )
    return View("Risk", "Tomorrow's risk", columns, rows, note)


def units(digest: Digest) -> dict[str, str]:
    named = digest.desks["currency"].to_dict()
    return {
        name: named.get(name, "currency") if name in digest.portfolios else "share of value"
        for name in digest.manifest.series
    }


def limits(digest: Digest) -> View:
    columns = [
        v.SERIES_COLUMN,
        Column("status", "Status", v.STATUS),
        Column("measure", "Limit on"),
        Column("var", "Figure", v.AMOUNT),
        Column("limit", "Limit", v.AMOUNT),
        Column("used", "Used", v.SHARE),
        Column("reason", "Finding"),
    ]
    note = "A limit is unchecked when there is no current figure of the whole series."
    return View("Limits", "Limits, most pressing first", columns, _limit_rows(digest), note)


def _limit_rows(digest: Digest) -> pd.DataFrame:
    """The most pressing first. An unchecked limit shows no use, which might pass for current."""
    rows = digest.as_shown(digest.limits, losses=["var", "limit"])
    checked = rows["status"] != "unchecked"
    rows = rows.assign(
        used=(rows["var"] / rows["limit"]).where(checked & (rows["limit"] > 0)),
        measure=rows["measure"].replace(_MEASURES),
        urgency=rows["status"].map(_URGENCY),
    )
    return rows.sort_values(["urgency", "used"], ascending=[True, False])


def var_changes(digest: Digest) -> View:
    columns = [
        v.DESK_COLUMN,
        Column("previous_date", "From", v.DATE),
        Column("date", "To", v.DATE),
        Column("previous_var", "VaR before", v.MONEY),
        Column("market", "Market", v.Style("money", signed=True)),
        Column("trades", "Trades", v.Style("money", signed=True)),
        Column("var", "VaR now", v.MONEY),
    ]
    note = (
        "The market's part is the change that the day before's positions would have seen. "
        "The rest is from trades."
    )
    rows = by_series(digest.table("var_changes"), digest.headlines.index)
    return View("VaR changes", "Why VaR moved on the last day", columns, rows, note)


def notices(digest: Digest) -> View:
    rows = digest.notices.sort_values("code", kind="stable")
    rows = rows.sort_values("severity", key=lambda each: each.map(_SEVERITY), kind="stable")
    columns = [
        Column("severity", "Severity", v.STATUS),
        Column("code", "Code"),
        Column("series", "Subject", v.SERIES),
        Column("date", "Date", v.DATE),
        Column("text", "Text"),
    ]
    return View("Notices", "Notices", columns, rows.rename(columns={"subject": "series"}))
