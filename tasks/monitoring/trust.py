"""Which model to trust, by its record."""

import pandas as pd

from varflow.data.store.run import Run
from varflow.riskmodels.core.bounds import SIGNIFICANCE
from varflow.tasks.monitoring.headline import KEY


def trusted_estimators(run: Run, headlines: pd.DataFrame, tomorrow: pd.DataFrame) -> pd.Series:
    """By series: the headline estimator unless the record rules it out, else the best that is not.

    An estimator is ruled out by Kupiec's test, by conditional coverage, by a red light, by lying
    outside the model confidence set, or by having no forecast among `tomorrow`'s. A series is
    absent if all are ruled out, or if none could be tested.
    """
    key = ["series", *KEY]
    tests = ["kupiec_p", "conditional_coverage_p", "traffic_light"]
    rivals = (
        run.table("backtests", columns=[*key, *tests])
        .merge(headlines[key].rename(columns={"estimator": "headline"}))
        .merge(tomorrow[key])
        .merge(run.table("rankings", columns=[*key, "rank", "in_mcs"]), how="left")
    )
    sound = rivals[
        (rivals["kupiec_p"] >= SIGNIFICANCE)
        & ~(rivals["conditional_coverage_p"] < SIGNIFICANCE)
        & (rivals["traffic_light"] != "red")
        & rivals["in_mcs"].fillna(True)
    ]
    preferred = sound.assign(second=sound["estimator"] != sound["headline"])
    best = preferred.sort_values(["second", "rank"], kind="stable").drop_duplicates("series")
    return best.set_index("series")["estimator"]
