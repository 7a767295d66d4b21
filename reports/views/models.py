"""The estimators' forecasts and records, the fitted models, and the data behind them."""

import numpy as np
import pandas as pd
import pyarrow as pa

from varflow.data.schemas.base import as_frame
from varflow.reports.digest import KEY, Digest
from varflow.reports.views import view as v
from varflow.reports.views.view import Column, View, by_series

_FORECAST = ["series", *KEY]
_RECORD = ["n", "exceptions", "exception_rate", "kupiec_p", "conditional_coverage_p"]
_FIT_TESTS = {
    "ljung_box": "Ljung–Box",
    "ljung_box_squares": "On squares",
    "kolmogorov_smirnov": "KS",
    "chi_square": "χ²",
    "anderson_darling": "Anderson–Darling",
}


def records(digest: Digest) -> pd.DataFrame:
    """The columns of `backtests` that people are shown."""
    return digest.run.table("backtests", columns=[*_FORECAST, *_RECORD, "traffic_light"])


def estimators(digest: Digest) -> View:
    """Each forecast beside its backtest and rank. A series that is not shown in depth keeps its
    headline's rivals, and its headline estimator's other horizons."""
    tests = records(digest)
    ranks = digest.run.table("rankings", columns=[*_FORECAST, "rank", "loss_ratio", "in_mcs"])
    same = {key: tests[key] == tests["series"].map(digest.headlines[key]) for key in KEY}
    near = same["level"] & (same["estimator"] | (same["horizon"] & same["holding_method"]))
    rows = tests[near | tests["series"].isin(digest.in_depth)].merge(ranks, how="left")
    rows = rows.merge(digest.tomorrow[[*_FORECAST, "var", "es", "status"]], how="left")

    alike = [rows[key] for key in ("series", "estimator", "level")]
    one_day = rows["var"].where(rows["horizon"] == 1).groupby(alike).transform("max")
    by_root = rows["var"].where(rows["holding_method"] == "sqrt_time")
    by_root = by_root.groupby([*alike, rows["horizon"]]).transform("max")
    rows = rows.assign(by_root=by_root.fillna(one_day * np.sqrt(rows["horizon"])))
    rows = digest.as_shown(rows, losses=["var", "es", "by_root"])
    rows = rows.assign(
        against_root=(rows["var"] / rows["by_root"] - 1).where(rows["horizon"] > 1),
        fallback=rows["status"].where(rows["status"] == "fallback"),
    )
    rows = rows.sort_values(["horizon", "level", "holding_method", "rank"], kind="stable")
    columns = [
        v.SERIES_COLUMN,
        Column("horizon", "Horizon", v.COUNT),
        Column("holding_method", "Rule"),
        Column("level", "Level", v.LEVEL),
        Column("estimator", "Estimator"),
        Column("rank", "Rank", v.COUNT),
        Column("loss_ratio", "Loss to best", v.RATIO),
        Column("in_mcs", "In MCS", v.FLAG),
        Column("var", "VaR", v.AMOUNT),
        Column("es", "ES", v.AMOUNT),
        Column("against_root", "Against √t", v.CHANGE),
        Column("fallback", "Status", v.STATUS),
        Column("n", "Days tested", v.COUNT),
        Column("exceptions", "Exceptions", v.COUNT),
        Column("exception_rate", "Rate", v.RATE),
        Column("kupiec_p", "Kupiec p", v.P_VALUE),
        Column("conditional_coverage_p", "Cond. coverage p", v.P_VALUE),
        Column("traffic_light", "Light", v.STATUS),
    ]
    note = (
        "VaR and ES are tomorrow's, and the record is recomputed with today's data. Ranks are by "
        "quantile loss on common dates, among all of a horizon's estimators and rules. MCS is the "
        "model confidence set: those that the record cannot tell from the best. "
        "A p-value under 0.05 rejects the forecast."
    )
    return View("Estimators", "Estimators", columns, by_series(rows, digest.headlines.index), note)


def stressed(digest: Digest) -> View:
    rows = as_frame(digest.run.last_day("stressed")).dropna(subset=["var", "es"])
    columns = [
        v.SERIES_COLUMN,
        Column("horizon", "Horizon", v.COUNT),
        Column("level", "Level", v.LEVEL),
        Column("var", "VaR", v.AMOUNT),
        Column("first_date", "VaR from", v.DATE),
        Column("last_date", "VaR to", v.DATE),
        Column("es", "ES", v.AMOUNT),
        Column("es_first_date", "ES from", v.DATE),
        Column("es_last_date", "ES to", v.DATE),
    ]
    title = "Stressed risk, from the worst 250 days"
    return View("Stressed VaR", title, columns, digest.as_shown(rows, losses=["var", "es"]))


def fitted_models(digest: Digest) -> View:
    keys = ["series", "model", "statistic"]
    found = digest.run.table("diagnostics", columns=[*keys, "value", "p_value"])
    found = found.dropna(subset="model").drop_duplicates(keys, keep="last")
    figure = found["p_value"].where(found["statistic"].isin(list(_FIT_TESTS)), found["value"])
    rows = found.assign(figure=figure).pivot(index=keys[:2], columns="statistic", values="figure")
    rows = rows.reindex(columns=["persistence", "nu", "eta", "bic", *_FIT_TESTS]).reset_index()
    columns = [
        v.SERIES_COLUMN,
        Column("model", "Model"),
        Column("persistence", "Persistence", v.RATIO),
        Column("nu", "Degrees of freedom", v.TENTHS),
        Column("bic", "BIC", v.TENTHS),
        *(Column(key, title, v.P_VALUE) for key, title in _FIT_TESTS.items()),
    ]
    note = (
        "The last five are p-values: two for dependence left in the residuals, three for the fit "
        "of the error law. Parameters and standard errors are in the table diagnostics."
    )
    rows = rows.assign(nu=rows["nu"].fillna(rows["eta"]))
    return View("Fitted models", "Marginal models fitted on the last day", columns, rows, note)


def fallbacks(digest: Digest) -> View:
    rows = digest.at_headline(digest.table("fallbacks"), "horizon", "holding_method")
    totals = rows.groupby(["series", "estimator", "reason"], as_index=False).agg(
        days=("days", "sum"), last_date=("last_date", "max")
    )
    columns = [
        v.SERIES_COLUMN,
        Column("estimator", "Estimator"),
        Column("reason", "Reason"),
        Column("days", "Days", v.COUNT),
        Column("last_date", "Last", v.DATE),
    ]
    return View("Fallbacks", "Fallbacks", columns, totals)


def skipped(digest: Digest) -> View:
    """Of the series shown in depth."""
    found = as_frame(pa.concat_tables(digest.run.rows("skipped", x) for x in digest.in_depth))
    rows = found.groupby(["series", "reason"], as_index=False, sort=False).agg(
        pairs=("estimator", "size"),
        example=("estimator", "first"),
        rule=("holding_method", "first"),
    )
    columns = [
        v.SERIES_COLUMN,
        Column("reason", "Reason"),
        Column("pairs", "Pairs", v.COUNT),
        Column("example", "First estimator"),
        Column("rule", "Its rule"),
    ]
    title = "Pairs of estimator and holding rule that were left out"
    return View("Left out", title, columns, rows, "The table skipped lists each pair.")


def quality(digest: Digest) -> View:
    found: pd.DataFrame = digest.table("quality").rename(columns={"symbol": "series"})
    kind = ["series", "problem"]
    rows = found.assign(count=found.groupby(kind)["problem"].transform("size"))
    columns = [
        Column("series", "Symbol", v.SERIES),
        Column("problem", "Problem"),
        Column("count", "Count", v.COUNT),
        Column("date", "Latest", v.DATE),
        Column("action", "Action"),
        Column("detail", "Its detail"),
    ]
    note = "The table quality lists each finding."
    return View(
        "Data quality", "Data quality", columns, rows.drop_duplicates(kind, keep="last"), note
    )
