"""What the analyses of a book on its last day share: their margins, and what they must say."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.panel import Key
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.rolling import fit_rolling
from varflow.riskmodels.marginals.spec import ModelSpec


class NoTable(Exception):
    """A table cannot be made. It is `expected` where the book gives no occasion for it."""

    def __init__(self, reason: str, expected: bool = False) -> None:
        super().__init__(reason)
        self.expected = expected


@dataclass
class TableNotices:
    """What one `table` of one `series` has to say, each message under those two names."""

    series: str
    table: str
    notices: list[Notice] = field(default_factory=list)

    def warn(self, code: str, text: str) -> None:
        self.notices.append(warning(code, self.series, f"{self.series}: {self.table}: {text}"))

    def note(self, code: str, text: str) -> None:
        self.notices.append(note(code, self.series, f"{self.series}: {self.table}: {text}"))


def latest_fits(
    series: Mapping[str, Floats], spec: ModelSpec, settings: Settings, notices: TableNotices
) -> list[RollingFit]:
    """Each position's model on the last day. Every fallback is a warning."""
    fits, window = [], settings.fit_window
    for name, returns in series.items():
        if (count := len(returns)) < window:
            raise NoTable(f"the common history has {count:,} returns, and fit_window is {window:,}")
        fit = fit_rolling(returns, np.array([count - 1]), spec, window, settings.engine)
        for reason, days in fit.gaps.items():
            if days.any():
                raise NoTable(f"{name}: {reason}")
        for reason in fit.fallbacks:
            notices.warn("fallback", f"{name}: {reason}")
        fits.append(fit)
    return fits


@dataclass(frozen=True, eq=False)
class HeadlineRows:
    """A series' rows of `traffic_lights`, and of `forecasts` on its last date."""

    lights: pd.DataFrame
    tomorrow: pd.DataFrame

    @property
    def key(self) -> Key:
        return Key(*self.lights.iloc[-1][list(Key._fields)])


def last_day_risk(history: History, plan: ForecastPlan, key: Key) -> tuple[Floats, Floats]:
    """VaR and ES at each level, in currency, made afresh. They are NaN where there is none."""
    only = replace(
        plan,
        estimators={key.estimator: plan.estimators[key.estimator]},
        horizons=(key.horizon,),
        holding_methods=(key.holding_method,),
    )
    today = np.array([len(history) - 1])
    (forecast,) = forecast_block(Block(history, today, plan.settings), only)
    if forecast.risk is None:
        raise NoTable(str(forecast.left_out))
    exposure = history.exposures(today)[0]
    return forecast.risk.var[0] * exposure, forecast.risk.es[0] * exposure
