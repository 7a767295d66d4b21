"""Ten sample-based estimators, VaR and ES at two levels, against pandas on `kernel`'s VaR alone."""

import numpy as np
import pandas as pd
from arch.data import sp500
from harness import at_least, cpu_seconds
from scipy import optimize, special

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.price_history import instrument_history
from varflow.riskmodels.estimators.registry import ESTIMATORS

NAMES = "normal hs hd kernel brw hw gk_hs gk_kernel ewma gk_ewma".split()  # noqa: SIM905
DAYS = 5000


def plain_kernel(window: np.ndarray, tail: float) -> float:
    """With `special.ndtr`: the usual `stats.norm.cdf` would make the peer three times slower."""
    low, high = np.percentile(window, [25, 75])
    bandwidth = 0.9 * min(window.std(ddof=1), (high - low) / 1.34) * len(window) ** -0.2
    return optimize.brentq(
        lambda x: special.ndtr((x - window) / bandwidth).mean() - tail,
        window.min() - 5 * bandwidth,
        window.max(),
    )


def main() -> None:
    prices = sp500.load().reset_index().rename(columns=lambda name: name.lower().replace(" ", "_"))
    history = instrument_history("SP500", prices).first(DAYS)
    plan = ForecastPlan({name: ESTIMATORS[name] for name in NAMES})

    def ours() -> list:
        blocks = (Block(history, days, plan.settings) for days in plan.years(history).values())
        return [forecast_block(block, plan) for block in blocks]

    def peer() -> list[pd.Series]:
        windows = pd.Series(history.returns).rolling(plan.settings.window)
        return [windows.apply(plain_kernel, raw=True, args=(a,)) for a in plan.settings.tails]

    kernel = np.concatenate([year[NAMES.index("kernel")].risk.var for year in ours()])
    np.testing.assert_allclose(kernel, -np.column_stack(peer()), rtol=1e-8)
    our_time, peer_time = cpu_seconds(ours, 5), cpu_seconds(peer, 2)
    print(f"varflow {our_time:.3f} s, pandas {peer_time:.2f} s")
    at_least("times faster", peer_time / our_time, 10)


if __name__ == "__main__":
    main()
