"""A 50-asset book, backtested daily over ten years with `monte_carlo` and a t copula, against the
plain arch and NumPy loop; and the default sampler's error against QR-KC's.

The book is synthetic. The plain loop is timed on a sample of the days. It refits its copula as
seldom as varflow does, and makes as many draws.
"""

import resource
import time
import warnings

import harness
import numpy as np
import pandas as pd
from arch import arch_model
from scipy import optimize, stats
from threadpoolctl import threadpool_limits

from varflow.papers.monte_carlo import exact_percentiles, repeat
from varflow.riskmodels.books.constant import ConstantPortfolio
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.history import ConstantAmounts, History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.copula import COPULA
from varflow.riskmodels.estimators.monte_carlo import MONTE_CARLO
from varflow.riskmodels.scenarios.samplers import REPLICATIONS

ASSETS, FIRST_YEAR, SAMPLED_DAYS = 50, 2010, 3
PLAN = ForecastPlan(
    {"monte_carlo": MONTE_CARLO, "copula": COPULA}, start=np.datetime64(str(FIRST_YEAR))
)
TAILS = PLAN.settings.tails


def synthetic_book(years: int) -> History:
    """GARCH returns with jointly t errors and four factors. One position in five is short."""
    random = np.random.default_rng(0)
    dates = pd.bdate_range(f"{FIRST_YEAR - 4}-01-01", f"{FIRST_YEAR + years - 1}-12-31")
    loadings = np.column_stack(
        [random.uniform(0.4, 0.7, ASSETS), random.uniform(-0.3, 0.3, (ASSETS, 3))]
    )
    correlation = loadings @ loadings.T
    np.fill_diagonal(correlation, 1.0)
    errors = stats.multivariate_t(shape=correlation * 5 / 7, df=7, seed=random).rvs(len(dates))
    returns, long_run = np.empty_like(errors), random.uniform(0.01, 0.025, ASSETS) ** 2
    variance = long_run
    for day, error in enumerate(errors):
        returns[day] = np.sqrt(variance) * error
        variance = 0.03 * long_run + 0.08 * returns[day] ** 2 + 0.89 * variance
    amounts = random.uniform(1e5, 1e6, ASSETS) * np.where(np.arange(ASSETS) % 5, 1, -1)
    gross = np.abs(amounts).sum()
    positions = ConstantAmounts(tuple(f"S{j}" for j in range(ASSETS)), amounts, returns)
    days = dates.to_numpy().astype("datetime64[D]")
    return ConstantPortfolio(
        "book", days, np.expm1(returns) @ amounts / gross, None, gross, positions
    )


def ours(book: History) -> Floats:
    """Estimators by days by levels of VaR."""
    blocks = [
        forecast_block(Block(book, d, PLAN.settings), PLAN) for d in PLAN.years(book).values()
    ]
    return np.hstack([[each.risk.var for each in block if each.risk] for block in blocks])


def plain_t_copula(uniforms: Floats) -> tuple[Floats, float]:
    def fitted(nu: float) -> tuple[Floats, float]:
        values = stats.t.ppf(uniforms, nu)
        correlation = np.corrcoef(values.T)
        joint = stats.multivariate_t.logpdf(values, shape=correlation, df=nu)
        return correlation, stats.t.logpdf(values, nu).sum() - joint.sum()

    search = {"bounds": (2.1, 50), "options": {"xatol": 0.05}}
    nu = optimize.minimize_scalar(lambda nu: fitted(nu)[1], **search).x
    return fitted(nu)[0], nu


def plain_day(book: History, day: int) -> tuple[Floats, float]:
    """Estimators by levels of VaR, and the processor time that one day costs."""
    assert book.positions is not None
    start, random, settings = time.process_time(), np.random.default_rng(day), PLAN.settings
    returns = book.positions.log_returns[: day + 1]
    window = returns[-settings.window :]
    draws = MONTE_CARLO.draws * REPLICATIONS
    normal = random.multivariate_normal(window.mean(axis=0), np.cov(window.T), draws)
    fits = [
        arch_model(100 * each[-settings.fit_window :], mean="AR", lags=1, dist="skewt").fit(
            disp="off"
        )
        for each in returns.T
    ]
    copula_start = time.process_time()
    uniforms = [fit.model.distribution.cdf(fit.std_resid[1:], fit.params[-2:]) for fit in fits]
    correlation, nu = plain_t_copula(np.column_stack(uniforms))
    law = stats.multivariate_t(shape=correlation, df=nu, seed=random)
    drawn = stats.t.cdf(law.rvs(COPULA.draws * REPLICATIONS), nu)
    spread_over_days = (time.process_time() - copula_start) * (1 - 1 / COPULA.refit)
    joined = []
    for fit, own in zip(fits, drawn.T, strict=True):
        forecast, errors = fit.forecast(), fit.model.distribution.ppf(own, fit.params[-2:])
        joined.append(forecast.mean.iloc[-1, 0] + np.sqrt(forecast.variance.iloc[-1, 0]) * errors)
    shares = book.positions.amounts / book.exposure
    var = [-np.quantile(np.expm1(x) @ shares, TAILS) for x in (normal, np.array(joined).T / 100)]
    return np.array(var), time.process_time() - start - spread_over_days


def sampler_errors() -> None:
    misses = {
        name: repeat(name, 1000, 1000, seed=0)["1% point"][0] - exact_percentiles()[0, 0]
        for name in ("sobol", "qr_kc")
    }
    sobol, qr_kc = (np.sqrt(np.mean(each**2)) for each in misses.values())
    print(f"Root mean square error at the 1% point: Sobol {sobol:.4f}, QR-KC {qr_kc:.4f}")
    harness.at_most("Sobol's error over QR-KC's", sobol / qr_kc, 0.5)


def backtest(years: int) -> None:
    book = synthetic_book(years)
    days = np.concatenate(list(PLAN.years(book).values()))
    forecast_block(Block(book, days[:1], PLAN.settings), PLAN)  # compiles
    start = time.process_time()
    var = ours(book)
    seconds = time.process_time() - start
    exceptions = 100 * np.mean(book.returns[days[:-1] + 1, None] < -var[:, :-1], axis=1)
    print(f"varflow: {len(days):,} days in {seconds:.1f} s of processor time")
    for name, rates in zip(PLAN.estimators, exceptions, strict=True):
        print(f"  {name}: exceptions {rates.round(2)}% at {PLAN.settings.levels}")
    rows = np.linspace(0, len(days) - 1, SAMPLED_DAYS).astype(int)
    with warnings.catch_warnings(action="ignore"):
        theirs, costs = zip(*(plain_day(book, days[row]) for row in rows), strict=True)
    apart = np.abs(np.stack(theirs, axis=1) / var[:, rows] - 1).mean()
    print(f"plain loop: {np.mean(costs):.2f} s a day; its VaR is {apart:.1%} from ours on average")
    harness.at_least("times faster", np.mean(costs) * len(days) / seconds, 10)
    harness.at_most(
        "peak memory, GB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, 4
    )


if __name__ == "__main__":
    arguments = harness.parser(__doc__)
    arguments.add_argument("--years", type=int, default=10)
    with threadpool_limits(1):
        years = arguments.parse_args().years
        sampler_errors()
        backtest(years)
