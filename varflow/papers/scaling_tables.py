"""Maeda's tables 4, A-1 and A-2: rules that scale a one-day VaR to ten days, on market data."""

from collections.abc import Iterator

import numpy as np

from varflow.papers.comparison import Comparison, Study, side_by_side
from varflow.papers.holdings import BOOKS, for_each, holding, yield_note
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.marginal import FittedLaw
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.horizons.autocorrelation import autocorrelations, variance_ratio
from varflow.riskmodels.horizons.hurst import hurst_exponent
from varflow.riskmodels.horizons.rules import TERM_MODEL

HORIZON = 10

# The VaR by √10, by the variance ratio and by the box car; then VR(10) and ρ(1).
_TEN_YEARS = {
    "Japan": (4559.5, 4182.3, 4029.8, 0.841, 0.011),
    "United States": (6273.4, 5800.3, 5359.1, 0.855, -0.052),
    "TOPIX": (4615.2, 4342.5, 4401.2, 0.878, -0.006),
    "DJIA": (4140.3, 3535.1, 3965.3, 0.716, -0.108),
    "FTSE100": (3929.9, 3496.3, 3955.3, 0.782, -0.047),
    "DAX": (4683.5, 4410.8, 5125.9, 0.880, 0.008),
    "JP5Y": (2663.7, 2533.7, 2224.2, 0.904, -0.022),
    "US5Y": (6418.2, 5605.5, 4998.7, 0.760, -0.080),
}
# The VaR by √10, by the Hurst rule and by the box car; then H and ρ(1) of the sizes.
_ROLLING = {
    "Japan": (3567.3, 3905.1, 4266.7, 0.874, 0.289),
    "United States": (4617.8, 5904.5, 5657.2, 0.889, 0.182),
    "TOPIX": (3473.2, 4032.2, 4577.2, 0.865, 0.270),
    "DJIA": (2692.7, 5075.3, 4090.6, 0.930, 0.280),
    "FTSE100": (2860.4, 3798.9, 4199.9, 0.917, 0.277),
    "DAX": (3553.7, 4302.0, 5406.6, 0.912, 0.187),
    "JP5Y": (1360.0, 2135.5, 2082.5, 0.917, 0.278),
    "US5Y": (4806.5, 6678.4, 5387.3, 0.918, 0.199),
}
_SINGLE_MARKETS = [name for name in _TEN_YEARS if name not in BOOKS]
_VAR = "ten-day 99% VaR in 100 million yen"


def book_tables(study: Study) -> Iterator[Comparison]:
    yield from for_each(study, "Table 4, on ten years", BOOKS, _ten_years)
    yield from for_each(study, "Table 4, rolling", BOOKS, _rolling)


def appendix_tables(study: Study) -> Iterator[Comparison]:
    yield from for_each(study, "Table A-1", _SINGLE_MARKETS, _ten_years)
    yield from for_each(study, "Table A-2", _SINGLE_MARKETS, _rolling)


def _ten_years(study: Study, name: str) -> Iterator[Comparison]:
    book, paper = holding(study, name), _TEN_YEARS[name]
    title = f"Table {'4' if name in BOOKS else 'A-1'}: {name}"
    methods = ("sqrt_time", "variance_ratio", "box_car")
    var = [_mean_var(book, ESTIMATORS["hs"], rule, len(book) - 1, len(book)) for rule in methods]
    note = (
        "Ours is `hs`, and the paper does not say which quantile it takes. The box car rests on "
        "the third worst of some 250 sums, which depends much on the day that they are counted "
        f"from. {yield_note(name)}"
    )
    yield Comparison(
        f"{title}, {_VAR}, on ten years", side_by_side(methods, paper[:3], var), note, 1
    )
    memory = variance_ratio(book.returns, HORIZON)[0], autocorrelations(book.returns, 1)[0, 1]
    figures = side_by_side(("VR(10)", "ρ(1)"), paper[3:], memory)
    yield Comparison(f"{title}, the memory of the P&L", figures)


def _rolling(study: Study, name: str) -> Iterator[Comparison]:
    book, paper = holding(study, name), _ROLLING[name]
    title = f"Table {'4' if name in BOOKS else 'A-2'}: {name}"
    half, sizes, garch = len(book) // 2, np.abs(book.returns), FittedLaw(TERM_MODEL)
    var = [
        *(_mean_var(book, garch, rule, half, window=half) for rule in ("sqrt_time", "hurst")),
        _mean_var(book, ESTIMATORS["hs"], "box_car", half, window=half // HORIZON),
    ]
    yield Comparison(
        f"{title}, {_VAR}, mean over five years of five-year windows",
        side_by_side(("sqrt_time", "hurst", "box_car"), paper[:3], var),
        "We read the paper's one-day VaR here as a normal GARCH(1,1)'s. Our Hurst exponent and "
        "autocorrelations come from each window. The paper's appear to come from all ten years "
        "(its table A-2 repeats table 3's), which is look-ahead.",
        decimals=1,
    )
    memory = hurst_exponent(sizes)[0], autocorrelations(sizes, 1)[0, 1]
    figures = side_by_side(("Hurst exponent", "ρ(1)"), paper[3:], memory)
    yield Comparison(f"{title}, the memory of the P&L's size", figures)


def _mean_var(book: History, estimator: Estimator, method: str, first: int, window: int) -> float:
    """The mean ten-day 99% VaR from day `first` on."""
    settings = Settings((0.99,), window=window, fit_window=window)
    plan = ForecastPlan({"": estimator}, (HORIZON,), (method,), settings)
    (forecast,) = forecast_block(Block(book, np.arange(first, len(book)), settings), plan)
    return np.nan if forecast.risk is None else float(forecast.risk.var.mean() * book.exposure)
