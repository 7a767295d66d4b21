"""The holding-period paper's tables on market data: 1, 4 and 7."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from varflow.papers.comparison import Comparison, Figure, Study
from varflow.papers.markets import MARKETS, MissingMarket, market_levels
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.rolling import forecast_block
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.marginal import FittedLaw
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.horizons.autocorrelation import autocorrelations, variance_ratio
from varflow.riskmodels.horizons.hurst import hurst_exponent
from varflow.riskmodels.horizons.rules import TERM_MODEL
from varflow.riskmodels.marginals.rolling import fit_rolling
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.marginals.statistics import ljung_box

FIRST_DAY, LAST_DAY = "2004-10-01", "2014-09-30"
EQUITIES, BONDS, MATURITY = 38_000.0, 242_000.0, 5  # in 100 million yen, and years
HORIZON = 10

_OTHER_YIELDS = "The paper's yields are Bloomberg's generic ones; ours are the government's own."

_STATISTICS = (
    *("observations", "mean", "deviation", "maximum", "minimum", "skewness", "kurtosis"),
    *("Jarque–Bera", "Ljung–Box(10), adjusted", "the same, of squares", "VR(10) (table A-1)"),
)
_TABLE_1 = {
    "TOPIX": (2453, 0.0075, 1.444, 12.86, -10.01, -0.425, 10.585, 5954, 2.67, 81.06, 0.878),
    "DJIA": (2517, 0.0209, 1.175, 10.51, -8.20, -0.085, 14.210, 13183, 15.41, 131.58, 0.716),
    "FTSE100": (2526, 0.0147, 1.208, 9.38, -9.27, -0.149, 11.789, 8139, 12.20, 99.57, 0.782),
    "DAX": (2547, 0.0349, 1.378, 10.80, -7.43, 0.032, 10.176, 5465, 6.57, 109.44, 0.880),
    "JP5Y": (2453, -0.0002, 0.023, 0.17, -0.12, 0.316, 7.465, 2078, 8.48, 235.44, 0.904),
    "US5Y": (2517, -0.0006, 0.064, 0.41, -0.42, -0.121, 6.806, 1525, 24.78, 130.67, 0.760),
}
_BOOKS = {"Japan": ("TOPIX", "JP5Y"), "United States": ("DJIA", "US5Y")}
_TABLE_4_TEN_YEARS = {
    "Japan": (4559.5, 4182.3, 4029.8, 0.841, 0.011),
    "United States": (6273.4, 5800.3, 5359.1, 0.855, -0.052),
}
_TABLE_4_ROLLING = {
    "Japan": (3567.3, 3905.1, 4266.7, 0.874, 0.289),
    "United States": (4617.8, 5904.5, 5657.2, 0.889, 0.182),
}
_MODELS = [
    ModelSpec(mean, volatility, "t", hold_back=1)
    for volatility in ("garch", "egarch")
    for mean in ("ar", "arma", "constant")
]
_TABLE_7_LOGLIK = {
    "TOPIX": (-7226.3, -7224.3, -7226.5, -7194.6, -7193.8, -7196.8),
    "JP5Y": (-5347.3, -5345.7, -5350.2, -5334.2, -5329.6, -5335.7),
    "DJIA": (-6581.8, -6581.8, -6584.0, -6528.6, -6524.5, -6530.0),
    "US5Y": (-8330.9, -8327.9, -8336.0, -8330.5, -8337.8, -8338.0),
}
_TABLE_7_BIC = {
    "TOPIX": (14491.7, 14495.4, 14484.3, 14436.0, 14442.2, 14432.5),
    "JP5Y": (10733.6, 10738.2, 10731.6, 10715.2, 10713.8, 10710.4),
    "DJIA": (13202.7, 13210.5, 13199.3, 13104.3, 13103.7, 13099.2),
    "US5Y": (16700.9, 16702.8, 16703.4, 16708.0, 16730.4, 16715.1),
}


def statistics_tables(study: Study) -> Iterator[Comparison]:
    return _each(study, "Table 1", _TABLE_1, _statistics)


def scaling_tables(study: Study) -> Iterator[Comparison]:
    return _each(study, "Table 4", _BOOKS, _scaling)


def model_tables(study: Study) -> Iterator[Comparison]:
    return _each(study, "Table 7", _TABLE_7_BIC, _models)


def _each(
    study: Study,
    table: str,
    subjects: Mapping[str, object],
    compare: Callable[[Study, str], Iterator[Comparison]],
) -> Iterator[Comparison]:
    for name in subjects:
        try:
            yield from compare(study, name)
        except MissingMarket as missing:
            yield Comparison(table if study.data is None else f"{table}: {name}", [], str(missing))
            if study.data is None:
                return


def _figures(labels: Sequence[str], paper: Sequence[float], ours: Sequence[float]) -> list[Figure]:
    return [Figure(a, b, float(c)) for a, b, c in zip(labels, paper, ours, strict=True)]


def _statistics(study: Study, name: str) -> Iterator[Comparison]:
    levels, is_yield = market_levels(study, name, FIRST_DAY, LAST_DAY), MARKETS[name].is_yield
    changes = np.diff(levels if is_yield else 100 * np.log(levels))
    # The paper's skewness and kurtosis are corrected for the sample's size, as a spreadsheet's are.
    skewness, excess = pd.Series(changes).agg(["skew", "kurt"])
    ours = (
        *(len(changes), changes.mean(), changes.std(ddof=1), changes.max(), changes.min()),
        *(skewness, excess + 3, len(changes) / 6 * (skewness**2 + excess**2 / 4)),
        *(ljung_box(values, 10, robust=True)[0] for values in (changes, changes**2)),
        variance_ratio(changes, HORIZON)[0],
    )
    note = _OTHER_YIELDS if is_yield else ""
    if len(changes) != _TABLE_1[name][0]:
        note = f"Our file has not quite the paper's trading days. {note}".strip()
    what = "changes in yield" if is_yield else "log returns"
    title = f"Table 1: {name}, daily {what} in percent, {FIRST_DAY} to {LAST_DAY}"
    yield Comparison(title, _figures(_STATISTICS, _TABLE_1[name], ours), note)


def _position(levels: pd.Series) -> tuple[float, Floats]:
    """The paper's amount in a market, and the daily return on it (eq. 8)."""
    if MARKETS[str(levels.name)].is_yield:
        return BONDS, np.expm1(-np.diff(levels) / 100 * MATURITY)
    return EQUITIES, np.expm1(np.diff(np.log(levels)))


def _book(study: Study, country: str) -> History:
    markets = [market_levels(study, name, FIRST_DAY, LAST_DAY) for name in _BOOKS[country]]
    levels = pd.concat(markets, axis=1, join="inner")
    pnl = sum(amount * returns for amount, returns in (_position(levels[m]) for m in levels))
    dates = levels.index.to_numpy().astype("datetime64[D]")[1:]
    return History(country, dates, np.asarray(pnl) / (EQUITIES + BONDS), exposure=EQUITIES + BONDS)


def _mean_var(book: History, estimator: Estimator, method: str, first: int, window: int) -> float:
    """The mean ten-day 99% VaR from day `first` on."""
    settings = Settings((0.99,), window=window, fit_window=window)
    plan = ForecastPlan({"": estimator}, (HORIZON,), (method,), settings)
    (forecast,) = forecast_block(Block(book, np.arange(first, len(book)), settings), plan)
    return np.nan if forecast.risk is None else float(forecast.risk.var.mean() * book.exposure)


def _scaling(study: Study, country: str) -> Iterator[Comparison]:
    book, hs, garch = _book(study, country), ESTIMATORS["hs"], FittedLaw(TERM_MODEL)
    days, half, sizes = len(book), len(book) // 2, np.abs(book.returns)
    methods = ("sqrt_time", "variance_ratio", "box_car")
    ten_years = [_mean_var(book, hs, method, days - 1, window=days) for method in methods]
    rolling = [
        *(_mean_var(book, garch, rule, half, window=half) for rule in ("sqrt_time", "hurst")),
        _mean_var(book, hs, "box_car", half, window=half // HORIZON),
    ]
    title = f"Table 4: {country}, ten-day 99% VaR of equities and bonds in 100 million yen"
    yield Comparison(
        f"{title}, on ten years",
        _figures(methods, _TABLE_4_TEN_YEARS[country][:3], ten_years),
        f"Ours is `hs`. {_OTHER_YIELDS} The box car rests on the third worst of some 250 sums, "
        "which depends much on the day that they are counted from.",
        decimals=1,
    )
    yield Comparison(
        f"{title}, mean over five years of five-year windows",
        _figures(("sqrt_time", "hurst", "box_car"), _TABLE_4_ROLLING[country][:3], rolling),
        "We read the paper's one-day VaR here as a normal GARCH(1,1)'s. Our Hurst exponent and "
        "autocorrelations come from each window. The paper's appear to come from all ten years "
        "(its table A-2 repeats table 3's), which is look-ahead.",
        decimals=1,
    )
    ours = (
        *(variance_ratio(book.returns, HORIZON)[0], autocorrelations(book.returns, 1)[0, 1]),
        *(hurst_exponent(sizes)[0], autocorrelations(sizes, 1)[0, 1]),
    )
    labels = ("VR(10)", "ρ(1)", "Hurst exponent of |P&L|", "ρ(1) of |P&L|")
    paper = (*_TABLE_4_TEN_YEARS[country][3:], *_TABLE_4_ROLLING[country][3:])
    yield Comparison(f"Table 4: {country}, the P&L's memory", _figures(labels, paper, ours))


def _models(study: Study, name: str) -> Iterator[Comparison]:
    amount, returns = _position(market_levels(study, name, FIRST_DAY, LAST_DAY))
    # A zero stands for the return before the first, so that every model scores every day.
    padded = np.append(0.0, returns)
    fits = [fit_rolling(padded, np.array([len(returns)]), spec, len(padded)) for spec in _MODELS]
    sound = np.array([not any(days.any() for days in fit.fallbacks.values()) for fit in fits])
    # From percent returns to the paper's unit: P&L in 10 billion yen.
    shift = len(returns) * np.log(amount / 100 / 100)
    logliks = np.where(sound, [fit.loglik[0] - shift for fit in fits], np.nan)
    bics = np.where(sound, [fit.bic[0] for fit in fits], np.nan)
    labels, paper_bics = [spec.label for spec in _MODELS], np.array(_TABLE_7_BIC[name])
    least = np.fmin.reduce(bics)
    figures = [
        *_figures([f"{x}: log-likelihood" for x in labels], _TABLE_7_LOGLIK[name], list(logliks)),
        *_figures(
            [f"{x}: BIC above the least" for x in labels],
            list(paper_bics - paper_bics.min()),
            list(bics - least),
        ),
    ]
    ours = labels[int(np.nanargmin(bics))] if sound.any() else "none"
    note = f"BIC picks {labels[paper_bics.argmin()]} in the paper, and {ours} here."
    if not sound.all():
        note += " A dash is a model with no sound fit."
    if MARKETS[name].is_yield:
        note += f" {_OTHER_YIELDS}"
    yield Comparison(f"Table 7: {name}, models of P&L in 10 billion yen", figures, note, decimals=1)
