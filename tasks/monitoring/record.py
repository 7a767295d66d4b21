"""The `published` table: each day's headline forecast as it first went out, and its outcome."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from varflow.data.schemas.monitoring import PUBLISHED
from varflow.riskmodels.backtests import traffic_light as basel
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.core.text import counted
from varflow.tasks.monitoring.headline import KEY

NO_RECORD = PUBLISHED.empty()


@dataclass(frozen=True)
class Outcomes:
    """A series' history under some `holdings`: None for an instrument, one key for constant
    amounts, or a key for each day of a traded desk."""

    history: History
    holdings: str | np.ndarray | None = None

    def keys(self, dates: np.ndarray) -> np.ndarray:
        """The key of the holdings on each of some dates within the history, or ""."""
        if not isinstance(self.holdings, np.ndarray):
            return np.full(len(dates), self.holdings or "", dtype=object)
        return self.holdings[np.searchsorted(self.history.dates.astype(dates.dtype), dates)]


def late_days(days: pd.DataFrame, record: pd.DataFrame) -> pd.DataFrame:
    """The headline's `days` inside the record whose outcome is in none of its rows.

    A price that comes late cuts the outcome that spanned it in two. Without a row for the second
    part, that loss would leave the record.
    """
    key = ["series", "date"]
    inside = days[days["date"] < last_dates(record).reindex(days["series"]).to_numpy()]
    absent = inside[
        ~pd.MultiIndex.from_frame(inside[key]).isin(pd.MultiIndex.from_frame(record[key]))
    ]
    if absent.empty:
        return absent
    ended = record.loc[record["target_date"].notna(), [*key, "target_date"]].sort_values("date")
    absent = absent.sort_values("date", kind="stable")
    before = pd.merge_asof(absent[key], ended.astype(absent[key].dtypes), on="date", by="series")
    return absent[(before["target_date"] <= before["date"]).to_numpy()]


def new_rows(
    days: pd.DataFrame,
    forecasts: pd.DataFrame,
    record: pd.DataFrame,
    run_id: str,
    holdings: Mapping[str, str],
    late: pd.DataFrame = NO_RECORD,
) -> pd.DataFrame:
    """The headline's `days` after the end of their series' record, and the `late` ones among them,
    as they go out in a run."""
    ends = last_dates(record).reindex(days["series"]).to_numpy()
    key = ["series", "date", *KEY]
    wanted = ~(days["date"] <= ends) | days.index.isin(late.index)
    rows = days[wanted].merge(forecasts[[*key, "es"]], how="left")
    newest = last_dates(days).reindex(rows["series"]).to_numpy()
    return rows.assign(
        run_id=run_id,
        on_the_day=rows["date"] == newest,
        holdings=rows["series"].map(holdings),
        partial=None,
        rescaled=None,
    )


def with_daily_holdings(rows: pd.DataFrame, outcomes: Mapping[str, list[Outcomes]]) -> pd.DataFrame:
    """New rows, in which each day of a traded desk has the key of that day's positions."""
    holdings, dates = rows["holdings"].to_numpy(object, copy=True), rows["date"].to_numpy()
    for name, own in _series_rows(rows):
        for each in outcomes.get(name, [])[:1]:
            if isinstance(each.holdings, np.ndarray):
                holdings[own] = each.keys(dates[own])
    return rows.assign(holdings=holdings)


def extended(record: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([record, PUBLISHED.typed(rows)], ignore_index=True)
    return both.sort_values(["series", "date"], kind="stable", ignore_index=True)


def last_dates(record: pd.DataFrame) -> pd.Series:
    return record.groupby("series")["date"].max()


def with_outcomes(record: pd.DataFrame, outcomes: Mapping[str, list[Outcomes]]) -> pd.DataFrame:
    """The record with each outcome as now known. A restated price restates an outcome.

    A row takes its outcome only from the holdings that it was forecast for, so a changed amount
    rewrites no past loss. A row whose date the series no longer has gets no outcome.
    """
    dates, horizons = record["date"].to_numpy(), record["horizon"].to_numpy()
    holdings = record["holdings"].fillna("").to_numpy(object)
    realized = record["realized"].to_numpy(copy=True)
    targets = record["target_date"].to_numpy(copy=True)
    for name, rows in _series_rows(record):
        for each in outcomes.get(name, ()):
            known = each.history.dates.astype(dates.dtype)
            # Beyond the history's ends a row keeps what it has: those prices were not withdrawn.
            spanned = (dates[rows] >= known[0]) & (dates[rows] <= known[-1])
            own = rows[spanned][holdings[rows[spanned]] == each.keys(dates[rows[spanned]])]
            for horizon in np.unique(horizons[own]).tolist():
                chosen = own[horizons[own] == horizon]
                day = np.searchsorted(known, dates[chosen])
                ended = (known[day] == dates[chosen]) & (day + horizon < len(known))
                earned = each.history.realized(horizon, int(day.min(initial=len(known))))
                realized[chosen] = np.where(ended, earned[day], np.nan)
                last = known[np.minimum(day + horizon, len(known) - 1)]
                targets[chosen] = np.where(ended, last, np.datetime64("NaT"))
    var = record["var"].to_numpy()
    exception = pd.arrays.BooleanArray(realized < -var, np.isnan(realized + var))
    return record.assign(realized=realized, target_date=targets, exception=exception)


def with_reproduced_outcomes(record: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """The record with the outcomes of those of the headline's `days` that give its VaR again.

    Their holdings are the same in substance, as when quantities were restated after a split.
    """
    key = ["series", "date", *KEY]
    now = record[key].merge(days, how="left").set_axis(record.index)
    same = np.isclose(now["var"], record["var"], rtol=1e-6, atol=0) & (record["var"] > 0)
    same &= now["realized"].notna() & ~np.isclose(now["realized"], record["realized"], rtol=1e-6)
    outcome = {name: record[name].mask(same, now[name]) for name in ("realized", "target_date")}
    return with_outcomes(record.assign(**outcome), {})


def overdue_outcomes(record: pd.DataFrame, histories: Mapping[str, History]) -> Iterator[Notice]:
    """Warn of the last year's rows that are past their target dates and have no outcome."""
    pending = record[record["realized"].isna()]
    for name, rows in _series_rows(pending):
        if (history := histories.get(name) or histories.get(name.partition("/")[0])) is None:
            continue
        own = pending.iloc[rows]
        known = pd.DatetimeIndex(history.dates[-basel.DAYS - own["horizon"].max() :])
        day = known.get_indexer(pd.Index(own["date"]))
        if len(dates := own["date"][(day >= 0) & (day + own["horizon"] < len(known))]):
            text = (
                f"{name}: the published forecasts of {counted(len(dates), 'day')} up to "
                f"{dates.max():%Y-%m-%d} are past their target dates and have no outcome, since "
                "the positions that they were made for are no longer known"
            )
            yield warning("outcome_missing", name, text, dates.max().date())


def with_actuals(record: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """The record with the desks' `actual` P&L. A day that the file no longer has keeps its own."""
    given = record[["series", "date"]].merge(days[["series", "date", "actual"]], how="left")[
        "actual"
    ]
    return record.assign(actual=given.where(record["horizon"] == 1).fillna(record["actual"]))


def with_lights(record: pd.DataFrame) -> pd.DataFrame:
    """The record with the light of the 250 outcomes up to each row, where there are as many."""
    counts, zones = np.full(len(record), np.nan), np.full(len(record), None, dtype=object)
    for _, level, rows, so_far in _tested(record):
        recent = (so_far[basel.DAYS :] - so_far[: -basel.DAYS]).max(axis=1)
        starts = basel.zone_starts(basel.DAYS, level)
        counts[rows[basel.DAYS - 1 :]] = recent
        zones[rows[basel.DAYS - 1 :]] = np.take(basel.ZONES, np.digitize(recent, starts))
    return record.assign(recent_exceptions=pd.array(counts, "Int64"), traffic_light=zones)


def current_lights(record: pd.DataFrame) -> pd.DataFrame:
    """Each series' light at each level: over its last 250 outcomes, or as many as it has."""
    lights = []
    for name, level, rows, so_far in _tested(record):
        if (days := min(len(rows), basel.DAYS)) >= basel.FEWEST_OUTCOMES:
            count = int((so_far[-1] - so_far[-1 - days]).max())
            lights.append((name, 1, level, count, basel.traffic_light(count, days, level)))
    columns = ["series", "horizon", "level", "recent_exceptions", "traffic_light"]
    return pd.DataFrame(lights, columns=columns).astype(NO_RECORD[columns].dtypes)


def _tested(record: pd.DataFrame) -> Iterator[tuple[str, float, Ints, Ints]]:
    """For each series and level: the one-day rows with an outcome, and the exceptions so far.

    They are counted on hypothetical and on actual P&L, a column each; the larger sets the light.
    """
    realized, levels = record["realized"].to_numpy(), record["level"].to_numpy()
    known = ~np.isnan(realized) & (record["horizon"].to_numpy() == 1)
    var, actual = record["var"].to_numpy(), record["actual"].to_numpy()
    for name, rows in _series_rows(record):
        for level in np.unique(levels[rows]).tolist():
            tested = rows[known[rows] & (levels[rows] == level)]
            hypothetical = basel.counted_exceptions(realized[tested], var[tested])
            booked = basel.counted_actual_exceptions(actual[tested], var[tested])
            so_far = np.cumsum(np.column_stack([hypothetical, booked]), axis=0)
            yield name, level, tested, np.vstack([[0, 0], so_far])


def _series_rows(record: pd.DataFrame) -> Iterator[tuple[str, Ints]]:
    return iter(record.groupby("series").indices.items())
