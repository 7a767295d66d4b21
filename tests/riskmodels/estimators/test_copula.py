import numpy as np
import pytest
from arch.univariate import SkewStudent
from scipy import stats

from tests.books import book_history, book_risk, markets, price_frame
from varflow.riskmodels.copulas.families import FAMILIES, MERGED
from varflow.riskmodels.copulas.rolling import RollingCopula
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History
from varflow.riskmodels.estimators.copula import COPULA
from varflow.riskmodels.estimators.marginal import FittedLaw

PRICES = markets(1100)
HEDGED = book_history(PRICES, ("A", 6e5), ("B", -4e5))
TAILS = np.array([0.025, 0.01])


def brute_force(estimator, history, day, horizon, paths=200_000):
    """SciPy's multivariate t and arch's quantiles, on the estimator's own parameters."""
    model = RollingCopula(Block(history, np.array([day]), Settings()), estimator.spec, "t", 1)
    copula, losses = model.periods[0].fit.copula, np.zeros(paths)
    values = stats.multivariate_t(shape=copula.correlation, df=copula.nu, seed=0).rvs(
        (horizon, paths)
    )
    grid = np.sinh(np.linspace(-5, 5, 4001))
    for j, fit in enumerate(margin.fit for margin in model.margins):
        p = {name: fit.parameter(name)[0] for name in fit.names}
        table = SkewStudent().ppf(stats.t.cdf(grid, copula.nu), [p["eta"], p["lambda"]])
        mean, variance = fit.mean[0], fit.sigma[0] ** 2
        for step in values.reshape(horizon, paths, -1)[..., j]:
            shock = np.sqrt(variance) * np.interp(-step, grid, table)
            losses -= model.book.amounts[j] * np.expm1(mean + shock)
            mean = p["Const"] + p["y[1]"] * (mean + shock)
            news = p["alpha[1]"] + p.get("gamma[1]", 0) * (shock < 0)
            variance = p["omega"] + news * shock**2 + p["beta[1]"] * variance
    var = np.quantile(losses, 1 - TAILS)
    return var, [losses[losses >= each].mean() for each in var]


@pytest.mark.parametrize(("horizon", "volatility"), [(1, "garch"), (10, "gjr")])
def test_it_matches_brute_force(horizon, volatility):
    estimator = COPULA.with_options({"draws": 16_384, "volatility": volatility})
    risk = book_risk(HEDGED, estimator, [1050], horizon)
    var, es = brute_force(estimator, HEDGED, 1050, horizon)
    assert risk.var[0] == pytest.approx(var, rel=0.02)
    assert risk.es[0] == pytest.approx(es, rel=0.03)


def test_the_process_is_recovered():
    block = Block(HEDGED, np.array([1050]), Settings())
    fitted = RollingCopula(block, COPULA.spec, "t", 1).periods[0].fit
    assert fitted.copula.theta == pytest.approx(0.6, abs=0.06)
    assert 3.5 < fitted.nu < 12


@pytest.mark.parametrize("amounts", [[100.0], [-100.0], [130.0, -30.0]])
def test_one_symbol_has_its_marginal_models_quantile(amounts):
    history = book_history(PRICES, *(("A", amount) for amount in amounts))
    risk, net = book_risk(history, COPULA, [1050]), sum(amounts) / history.exposure
    logs = History("A", history.dates, np.sign(net) * history.positions.log_returns[:, 0])
    quantile = -np.sign(net) * book_risk(logs, FittedLaw(COPULA.spec), [1050]).var
    assert risk.var == pytest.approx(-net * np.expm1(quantile), rel=0.004)
    assert (MERGED in risk.fallbacks) == (len(amounts) > 1)


def test_archimedean_families_join_losses_not_gains():
    history = book_history(PRICES, ("A", 1.0), ("B", 1.0))
    var = {
        family: book_risk(history, COPULA.with_options({"family": family}), [1050]).var[0, 1]
        for family in FAMILIES
    }
    assert var["gumbel_barnett"] < var["clayton"] < var["gaussian"] < var["gumbel"]


@pytest.mark.parametrize("horizon", [1, 5])
def test_the_reported_error_is_the_spread_over_seeds(horizon):
    estimator = COPULA.with_options({"margins": "normal"})
    risks = [book_risk(HEDGED, estimator, [1050], horizon, seed=seed) for seed in range(30)]
    spread = np.std([risk.var[0, 1] for risk in risks], ddof=1)
    assert np.mean([risk.var_error[0, 1] for risk in risks]) == pytest.approx(spread, rel=0.4)


@pytest.mark.parametrize("horizon", [1, 5])
def test_later_days_change_nothing(horizon):
    short, long = (book_risk(HEDGED, COPULA, np.arange(990, end), horizon) for end in (1025, 1070))
    assert np.isnan(short.var[:9]).all()
    assert np.isfinite(short.var[9:]).all()
    np.testing.assert_array_equal(short.var, long.var[:35])
    np.testing.assert_array_equal(short.es, long.es[:35])


def test_a_position_without_a_model_is_named():
    prices = PRICES | {"CASH": price_frame(np.ones(1101))}
    risk = book_risk(book_history(prices, ("A", 1.0), ("CASH", 1.0)), COPULA, [1050])
    assert list(risk.gaps) == ["CASH: the window's returns do not vary"]


def test_gumbel_barnett_suits_two_positions_only():
    three = book_history(PRICES, ("A", 1.0), ("B", 1.0), ("C", 1.0))
    assert "two variables" in COPULA.with_options({"family": "gumbel_barnett"}).unsuitable(three)


@pytest.mark.parametrize(
    "options", [{"family": "gumble"}, {"margins": "cauchy"}, {"volatility": "egarch"}, {"refit": 0}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        COPULA.with_options(options)
