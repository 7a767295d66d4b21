"""Every loss beyond the headline VaR, and the positions and factors that made it."""

import numpy as np
import pandas as pd

from varflow.data.schemas.backtests import TRAFFIC_LIGHTS
from varflow.reports.digest import Digest
from varflow.reports.views import view as v
from varflow.reports.views.view import Column, View, by_series

_DAY = ["series", "target_date"]


def exceptions(digest: Digest) -> View:
    """Those of the forecasts as they were published, and as they are now recomputed."""
    published = digest.published[digest.published["exception"].fillna(False)]
    new = digest.exceptions
    new = new.assign(
        new=np.where(new["restated"].to_numpy(bool), "restated", "new"),
        watched_estimator=new["estimator"].mask(new["headline"].to_numpy(bool)),
    )
    days = pd.concat([new[_DAY], published[_DAY]])
    rows = _recomputed(digest, days).merge(days.drop_duplicates(), how="outer")
    said = digest.published.dropna(subset="target_date").drop_duplicates(_DAY, keep="last")
    rows = rows.merge(said[[*_DAY, "var", "realized"]], "left", _DAY, suffixes=("", "_said"))
    raised = new[[*_DAY, "var", "realized", "new", "watched_estimator"]]
    rows = rows.merge(raised, "left", _DAY, suffixes=("", "_new"))
    rows = rows.merge(_worst_drivers(digest), how="left")

    # The figures that raised the alert come first, then what was published.
    var = rows["var_new"].fillna(rows["var_said"]).fillna(rows["var"])
    loss = -rows["realized_new"].fillna(rows["realized_said"]).fillna(rows["realized"])
    rows = rows.assign(
        var_recomputed=_if_different(rows["var"], var).where(rows["watched_estimator"].isna()),
        loss_recomputed=_if_different(-rows["realized"], loss),
        var=var,
        loss=loss,
        actual_loss=-rows["actual"],
    )
    rows = digest.as_shown(rows, losses=["var", "loss", "var_recomputed", "loss_recomputed"])
    rows = rows.assign(times=rows["loss"] / rows["var"].where(rows["var"] > 0))
    rows = by_series(rows, digest.headlines.index)
    columns = [
        Column("target_date", "Date", v.DATE),
        v.SERIES_COLUMN,
        Column("new", "New", v.STATUS),
        Column("loss", "Loss", v.AMOUNT),
        Column("actual_loss", "Actual loss", v.AMOUNT),
        Column("var", "VaR", v.AMOUNT),
        Column("times", "Loss ÷ VaR", v.Style("fixed", 2)),
        Column("watched_estimator", "Watched estimator"),
        Column("loss_recomputed", "Loss recomputed", v.AMOUNT),
        Column("var_recomputed", "VaR recomputed", v.AMOUNT),
        Column("position", "Worst position"),
        Column("factor", "Worst factor"),
    ]
    note = (
        "The loss is that of the positions that the VaR was forecast for, left untraded. Both are "
        "as published; where today's data and settings give other figures, those are beside them."
    )
    rows = rows.sort_values("target_date", ascending=False, kind="stable")
    return View("Exceptions", "Exceptions", columns, rows, note)


def _if_different(figures: pd.Series, shown: pd.Series) -> pd.Series:
    return figures.mask(np.isclose(figures, shown, rtol=1e-6, atol=0))


def _recomputed(digest: Digest, also: pd.DataFrame) -> pd.DataFrame:
    """The exceptions in `traffic_lights`, and that table's figures on the days in `also`."""
    dates, wanted = also["target_date"].to_numpy(), also.groupby("series").indices
    columns: dict[str, list[np.ndarray]] = {}
    for name, horizon in digest.headlines["horizon"].items():
        days = digest.days(name)
        ends = days["date"].to_numpy()[horizon:]
        var, realized = (days[each].to_numpy()[: len(ends)] for each in ("var", "realized"))
        actual = np.full(len(ends), np.nan)
        if "actual" in days.column_names:
            actual = days["actual"].to_numpy()[: len(ends)]
        kept = (realized < -var) | (actual < -var) | np.isin(ends, dates[wanted.get(name, [])])
        found = {"target_date": ends, "var": var, "realized": realized, "actual": actual}
        for column, values in found.items():
            columns.setdefault(column, []).append(values[kept])
        columns.setdefault("series", []).append(np.full(kept.sum(), name, dtype=object))
    if not columns:
        return TRAFFIC_LIGHTS.empty()[[*_DAY, "var", "realized", "actual"]]
    rows = pd.DataFrame({column: np.concatenate(parts) for column, parts in columns.items()})
    return rows.astype({"series": "str"})


def _worst_drivers(digest: Digest) -> pd.DataFrame:
    rows = digest.table("exception_drivers")
    worst = rows[rows["rank"] == 1].pivot(index=_DAY, columns="dimension", values="name")
    return worst.reindex(columns=["position", "factor"]).reset_index()


def drivers(digest: Digest) -> View:
    columns = [
        v.DESK_COLUMN,
        Column("target_date", "Date", v.DATE),
        Column("dimension", "By"),
        Column("name", "Name"),
        Column("move", "Move", v.Style("percent", 2, signed=True)),
        Column("pnl", "P&L", v.MONEY),
    ]
    note = "A day's positions sum to its P&L, and so do its factors."
    rows = by_series(digest.table("exception_drivers"), digest.headlines.index)
    return View("Exception drivers", "What made each exception", columns, rows, note)
