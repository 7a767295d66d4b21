"""The headlines, new exceptions and limits of a version, from its tables and the record."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from varflow.data.config.operations import Alerts
from varflow.data.schemas.monitoring import HEADLINES, NEW_EXCEPTIONS
from varflow.data.store.run import Run
from varflow.tasks.monitoring import record as published
from varflow.tasks.monitoring.changes import new_exceptions, restated_outcomes, worse_lights
from varflow.tasks.monitoring.headline import (
    KEY,
    first_dates,
    headline_days,
    recent_forecasts,
    unrecorded,
)
from varflow.tasks.monitoring.holdings import holdings_keys
from varflow.tasks.monitoring.record import NO_RECORD, Outcomes
from varflow.tasks.monitoring.trust import trusted_estimators
from varflow.tasks.monitoring.wholeness import STALE_CODES, Doubts, codes_of


@dataclass(frozen=True)
class SeriesConclusions:
    """The `headlines`, `new_exceptions` and `published` tables, and the lights that worsened."""

    headlines: pd.DataFrame
    exceptions: pd.DataFrame
    record: pd.DataFrame
    worse_lights: pd.DataFrame

    @classmethod
    def nothing(cls, record: pd.DataFrame) -> "SeriesConclusions":
        return cls(HEADLINES.empty(), NEW_EXCEPTIONS.empty(), record, HEADLINES.empty())


def conclude(
    run: Run,
    doubts: Doubts,
    watch: Alerts,
    record: pd.DataFrame = NO_RECORD,
    outcomes: Mapping[str, list[Outcomes]] | None = None,
    replaced: pd.DataFrame = NO_RECORD,
) -> SeriesConclusions:
    """Add a version's forecasts to the `record`, and say what is new against it.

    With no record, as for a past or narrowed run, the version is judged by itself alone. The
    `replaced` rows of the record are published anew.
    """
    if not run.manifest.series:
        return SeriesConclusions.nothing(record)
    seen = published.last_dates(record)
    days = headline_days(run, seen)
    refreshed = published.with_outcomes(record, outcomes or {})
    refreshed = published.with_reproduced_outcomes(refreshed, days)
    late = published.late_days(days, refreshed)
    again = days.reset_index().merge(replaced[["series", "date"]]).set_index("index")
    late = pd.concat([late, again])
    restated = restated_outcomes(record, refreshed, late)
    forecasts = recent_forecasts(run, days, first_dates(unrecorded(days, seen), restated))
    rows = published.new_rows(
        days, forecasts, record, run.manifest.run_id, holdings_keys(run), late
    )
    partial = codes_of(doubts)
    # A stale symbol's last forecast is whole for its own day, and a desk's may not be.
    is_desk = rows["series"].isin(run.table("desks", columns=["series"])["series"])
    rows["partial"] = rows["series"].map(partial).where(rows["on_the_day"] & is_desk)
    rows = published.with_daily_holdings(rows, outcomes or {})
    extended = published.extended(refreshed.drop(replaced.index), rows)
    extended = published.with_lights(published.with_actuals(extended, days))

    headlines = _last_forecasts(run, days, forecasts, extended, seen)
    exceptions = new_exceptions(headlines, forecasts, extended, seen, restated, watch)
    shown = exceptions[exceptions["headline"] | exceptions["watched"]]
    tomorrow = forecasts.merge(headlines[["series", "date"]])
    names = headlines["series"]
    headlines = headlines.assign(
        new_exceptions=names.map(shown.groupby("series")["target_date"].nunique()).fillna(0),
        trusted_estimator=names.map(trusted_estimators(run, headlines, tomorrow)),
        stale=[any(e.code in STALE_CODES for e in doubts.get(name, ())) for name in names],
        partial=names.map(partial),
    )
    before = published.current_lights(record)
    return SeriesConclusions(
        HEADLINES.typed(headlines), exceptions, extended, worse_lights(headlines, before)
    )


def _last_forecasts(
    run: Run, days: pd.DataFrame, forecasts: pd.DataFrame, record: pd.DataFrame, seen: pd.Series
) -> pd.DataFrame:
    """Tomorrow's headline, its lights, and the VaR that it is to be compared with."""
    key = ["series", *KEY]
    last = days.drop_duplicates("series", keep="last")[["date", *key]]
    lights = run.table("backtests", columns=[*key, "traffic_light"])
    rows = (
        last.merge(forecasts[["date", *key, "var", "es", "status"]], how="left")
        .merge(published.current_lights(record), how="left")
        .merge(lights.rename(columns={"traffic_light": "recomputed_traffic_light"}), how="left")
        .merge(_previous(last, days, record, seen), how="left")
    )
    return rows.assign(traffic_light=rows["traffic_light"].fillna(rows["recomputed_traffic_light"]))


def _previous(
    last: pd.DataFrame, days: pd.DataFrame, record: pd.DataFrame, seen: pd.Series
) -> pd.DataFrame:
    """The same forecast as last published on an earlier day; or else as of the day before."""
    said = record[record["date"] <= seen.reindex(record["series"]).to_numpy()]
    columns = ["series", "date", *KEY, "var"]
    rows = pd.concat([days[columns], said.groupby("series").tail(2)[columns]])
    rows = rows.rename(columns={"date": "previous_date", "var": "previous_var"}).merge(last)
    rows = rows[rows["previous_date"] < rows["date"]].drop_duplicates("series", keep="last")
    return rows[["series", "previous_date", "previous_var"]]
