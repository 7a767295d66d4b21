"""What a version shows that the one before it did not: exceptions, and worse lights."""

import numpy as np
import pandas as pd

from varflow.data.config.operations import Alerts
from varflow.data.schemas.monitoring import NEW_EXCEPTIONS
from varflow.data.store.run import Run
from varflow.riskmodels.backtests.traffic_light import ZONES
from varflow.tasks.monitoring.headline import KEY

_SEVERITY = {zone: rank for rank, zone in enumerate(ZONES)}


def restated_outcomes(
    before: pd.DataFrame, after: pd.DataFrame, late: pd.DataFrame
) -> pd.DataFrame:
    """The days whose outcome has moved, given the same rows of the record twice, and `late` days.

    An outcome that was unknown is compared with the one that ended on its day, or else with zero.
    """
    moved = ~np.isclose(before["realized"], after["realized"], rtol=1e-9, atol=0)
    rows = after.assign(was=before["realized"])[moved & after["realized"].notna()]
    end = ["series", "target_date", "horizon"]
    rows = pd.concat([rows[[*end, "date", "was"]], late[[*end, "date"]].assign(was=np.nan)])
    ended = before[before["target_date"].isin(rows["target_date"])].drop_duplicates(end)
    rows = rows.merge(ended[[*end, "realized"]], how="left")
    was = rows["was"].fillna(rows["realized"]).fillna(0.0)
    return rows[["series", "date", "horizon"]].assign(was=was)


def new_exceptions(
    headlines: pd.DataFrame,
    forecasts: pd.DataFrame,
    record: pd.DataFrame,
    seen: pd.Series,
    restated: pd.DataFrame,
    watch: Alerts,
) -> pd.DataFrame:
    """The exceptions that end after a series' date in `seen`, or that a restatement made.

    The headline's are those of the published `record`, and the other estimators' those of the
    `forecasts`. For a series that was never seen, only the last day is new. An old day that became
    an exception because the model was changed is not new.
    """
    is_headline = _matches(forecasts, headlines, ["series", *KEY])
    on_record = _matches(forecasts, record, ["series", "date", *KEY])
    others = forecasts[~is_headline & ~on_record]
    candidates = [record.assign(headline=True), others.assign(headline=False)]
    rows = pd.concat([each[each["exception"].fillna(False)] for each in candidates])
    rows = rows[rows["series"].isin(headlines["series"])].merge(restated, how="left")

    last = rows["series"].map(headlines.set_index("series")["date"])
    since = seen.reindex(rows["series"]).set_axis(rows.index)
    unseen = (rows["target_date"] > since) | (since.isna() & (rows["target_date"] == last))
    rows["restated"] = ~unseen & (rows["was"] >= -rows["var"])
    rows = rows[unseen | rows["restated"]]
    watched = is_watched(rows, headlines, watch) if watch.estimators or watch.levels else None
    rows["watched"] = rows["headline"] if watched is None else watched
    return rows[NEW_EXCEPTIONS.schema.names].sort_values(["series", "target_date"], kind="stable")


def is_watched(rows: pd.DataFrame, headlines: pd.DataFrame, watch: Alerts) -> pd.Series:
    """The rows that `[alerts]` asks about. What it leaves open is as in the series' headline."""
    own = rows[["series"]].merge(headlines[["series", *KEY]], how="left").set_axis(rows.index)
    watched = rows["horizon"] == own["horizon"]
    for column, chosen in (("estimator", watch.estimators), ("level", watch.levels)):
        watched &= rows[column].isin(chosen) if chosen else rows[column] == own[column]
    return watched


def worse_lights(now: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
    """The rows whose `traffic_light` is worse than in the matching row of `before`."""
    shared = [name for name in ("series", *KEY) if name in before]
    earlier = before[[*shared, "traffic_light"]]
    both = now[["series", *KEY, "traffic_light"]].merge(
        earlier, on=shared, suffixes=("", "_before")
    )
    return both[both["traffic_light"].map(_SEVERITY) > both["traffic_light_before"].map(_SEVERITY)]


def worse_backtests(run: Run, before: Run, headlines: pd.DataFrame, watch: Alerts) -> pd.DataFrame:
    """The worse lights among watched forecasts other than the headline, which has the record's."""
    columns = ["series", *KEY, "traffic_light"]
    now, earlier = (version.table("backtests", columns=columns) for version in (run, before))
    others = is_watched(now, headlines, watch) & ~_matches(now, headlines, ["series", *KEY])
    return worse_lights(now[others], earlier)


def _matches(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> np.ndarray:
    found = rows[key].merge(others[key].drop_duplicates(), how="left", indicator=True)
    return (found["_merge"] == "both").to_numpy()
