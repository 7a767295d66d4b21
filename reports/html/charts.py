"""The daily figures that the page's charts draw."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from varflow.data.schemas.base import as_frame
from varflow.data.store.files import on_threads
from varflow.reports.digest import KEY, Digest
from varflow.reports.figures import share_lost
from varflow.reports.html.packing import day_numbers, deflated, packed_lines
from varflow.reports.views.credit import credit_table
from varflow.riskmodels.core.numerics import Floats

_SHARE_STEP = 1e-4
_MOST_HEADLINE_DAYS = 3_000_000
"""Over all series, at about 3.5 bytes each. Beyond it, those not shown in depth lose old days."""
_LEAST_DAYS = 400
_MOST_OVERLAID = 250_000
"""Forecasts to overlay in all, beyond which a series keeps only its last `_LEAST_DAYS`."""


def daily_figures(digest: Digest) -> dict[str, dict[str, Any]]:
    """Each series' headline, and the overlays of those shown in depth."""
    record, rows_of = digest.published, digest.published.groupby("series").indices
    said = {
        "date": day_numbers(record["date"].to_numpy()),
        "var": record["var"].to_numpy(),
        "count": record["recent_exceptions"].to_numpy(float, na_value=np.nan),
    }
    most = max(_MOST_HEADLINE_DAYS // max(len(digest.headlines), 1), _LEAST_DAYS)
    names, in_depth = digest.headlines.index.tolist(), digest.in_depth

    def headline(name: str) -> dict[str, Any]:
        own = {key: values[rows_of.get(name, [])] for key, values in said.items()}
        days = digest.days(name)
        first = 0 if name in in_depth else max(len(days) - most, 0)
        return {"headline": _headline(digest, name, days[first:], own), "cut": first > 0}

    figures = dict(zip(names, on_threads(headline, names, digest.run.threads), strict=True))
    a_day = int(digest.tomorrow["series"].isin(digest.in_depth).sum())
    span = timedelta(max(_LEAST_DAYS, _MOST_OVERLAID // max(a_day, 1) * 7 // 5))
    for name in digest.in_depth:
        series = digest.manifest.series[name]
        since = series.first_date
        if not digest.chosen and series.last_date - since > span:
            since = series.last_date - span
        figures[name]["overlays"] = _overlays(digest, name, since)
    return figures


def _headline(digest: Digest, name: str, days: pa.Table, said: dict[str, Floats]) -> dict[str, Any]:
    """Lines by the day of the forecast. What was published is among them if it differs."""
    dates = day_numbers(days["date"].to_numpy())
    var, realized = days["var"].to_numpy(), days["realized"].to_numpy()
    counts = {"date": dates, "count": days["recent_exceptions"].to_numpy().astype(float)}
    amounts = {"var": var, "realized": realized}
    counts["exception"] = realized < -var
    if "actual" in days.column_names and days["actual"].null_count < len(days):
        amounts["actual"] = days["actual"].to_numpy()
        counts["actual_exception"] = amounts["actual"] < -var

    found = np.isin(said["date"], dates)
    places = np.searchsorted(dates, said["date"][found])
    for lines, key in ((amounts, "var"), (counts, "count")):
        then = np.full(len(dates), np.nan)
        then[places] = said[key][found]
        if (~np.isnan(then) & ~np.isclose(then, lines[key], rtol=1e-6, atol=0)).any():
            lines[f"published_{key}"] = then

    if name in digest.instruments:
        step = _SHARE_STEP
        amounts = {
            key: -share_lost(-line) if key == "realized" else share_lost(line)
            for key, line in amounts.items()
        }
    else:
        step = min(_steps(var[None])[0], 1)
    values = np.array([*counts.values(), *amounts.values()], dtype=float)
    steps = np.repeat([1, step], [len(counts), len(amounts)])
    return {"names": [*counts, *amounts], **packed_lines(values, steps)}


def _overlays(digest: Digest, name: str, since: date) -> dict[str, Any] | None:
    """The dates; each horizon's end dates, then its outcomes; and each forecast's VaR."""
    columns = ["date", "target_date", *KEY, "var", "realized"]
    rows = as_frame(digest.run.forecasts_since(name, since, columns))
    if rows.empty:
        return None
    day, dates = pd.factorize(rows["date"], sort=True)
    groups = rows.groupby(KEY, sort=False)
    line, keys = groups.ngroup().to_numpy(), groups.head(1)[KEY]
    period, horizons = pd.factorize(rows["horizon"], sort=True)

    var = np.full((len(keys), len(dates)), np.nan)
    var[line, day] = rows["var"].to_numpy()
    ends, realized = np.full((2, len(horizons), len(dates)), np.nan)
    ends[period, day] = day_numbers(rows["target_date"].to_numpy())
    realized[period, day] = rows["realized"].to_numpy()
    exceptions = realized[horizons.get_indexer(keys["horizon"])] < -var

    if name in digest.instruments:
        amounts = np.vstack([-share_lost(-realized), share_lost(var)])
        steps = np.full(len(amounts), _SHARE_STEP)
    else:
        amounts = np.vstack([realized, var])
        steps = np.concatenate([np.minimum(_steps(realized), 1), _steps(var)])
    values = np.vstack([day_numbers(dates.to_numpy()), ends, amounts])
    return {
        "keys": keys.to_numpy().tolist(),
        "horizons": horizons.tolist(),
        "exceptions": deflated(exceptions.tobytes()),
        **packed_lines(values, np.concatenate([np.ones(1 + len(horizons)), steps])),
    }


def _steps(lines: Floats) -> Floats:
    """For each line, the power of ten that keeps four digits of its usual size."""
    sizes = np.abs(np.nan_to_num(lines, posinf=0, neginf=0))
    logs = np.log10(sizes, where=sizes > 0, out=np.zeros_like(sizes))
    usual = logs.sum(axis=1) / np.maximum((sizes > 0).sum(axis=1), 1)
    return 10 ** (np.floor(usual) - 3)


def credit_losses(digest: Digest) -> dict[str, dict[str, list[list[float]]]]:
    """For each credit book and method: losses, each with the chance of a greater one."""
    rows = credit_table(digest, "credit_distribution").dropna()
    rows = rows.assign(chance=1 - rows["probability"])
    losses: dict[str, dict[str, list[list[float]]]] = {}
    for (book, method), own in rows[rows["chance"] > 0].groupby(["series", "method"], sort=False):
        losses.setdefault(book, {})[method] = own[["loss", "chance"]].to_numpy().tolist()
    return losses
