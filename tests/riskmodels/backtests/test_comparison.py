import numpy as np
import pytest
from arch.bootstrap import MCS

from tests.records import right_forecasts
from varflow.riskmodels.backtests.comparison import block_starts, confidence_set_p, diebold_mariano
from varflow.riskmodels.core.scores import quantile_losses

pytestmark = pytest.mark.filterwarnings("error")


def rival_losses(random, n, factors, level=0.975):
    """Each rival is the true VaR times its factor, with noise of its own."""
    realized, var, _ = right_forecasts(random, n, level)
    noise = np.exp(0.2 * random.standard_normal((len(factors), n)))
    return quantile_losses(realized, var * noise * np.array(factors)[:, None], level).T


@pytest.mark.parametrize("n", [400, 437])
def test_the_confidence_set_is_arch_s_on_the_same_resamples(n):
    losses = rival_losses(np.random.default_rng(n), n, np.linspace(0.6, 1.6, 12))
    theirs = MCS(losses, 0.1, reps=300, bootstrap="circular", seed=1)
    theirs.compute()
    theirs.reset()
    starts = [theirs.bootstrap.update_indices()[:: theirs.block_size] for _ in range(300)]
    ours = confidence_set_p(losses, np.array(starts, dtype=np.int64))
    assert ours == pytest.approx(theirs.pvalues["Pvalue"].sort_index().to_numpy())
    assert len(set(ours)) > 3


def test_equal_models_stay_or_go_together():
    random = np.random.default_rng(0)
    losses = rival_losses(random, 2000, [1, 0.4])[:, [0, 1, 0, 1]]
    losses[:, 2:] *= 1 + 1e-15
    assert confidence_set_p(losses, block_starts(2000, random)).tolist() == [1, 0, 1, 0]
    assert np.isnan(diebold_mariano(losses, 0)[1]).tolist() == [True, False, True, False]


def test_diebold_mariano_against_its_autocovariance_form():
    losses = rival_losses(np.random.default_rng(1), 400, [1, 0.8])
    difference = losses[:, 1] - losses[:, 0]
    centred = difference - difference.mean()
    bartlett = sum(
        (1 - abs(k) / 20) * np.mean(centred * np.roll(centred, k)) for k in range(-19, 20)
    )
    t = difference.mean() / np.sqrt(bartlett / (400 - 20))
    assert diebold_mariano(losses, 0)[0][1] == pytest.approx(t)


@pytest.mark.parametrize("n", [500, 2000])
def test_size_among_equally_good_models(n):
    random = np.random.default_rng(2)
    starts = block_starts(n, random)[:200]
    contests = [rival_losses(random, n, [1, 1]) for _ in range(600)]
    assert 0.02 <= np.mean([diebold_mariano(x, 0)[1][1] <= 0.05 for x in contests]) <= 0.08
    assert 0.06 <= np.mean([confidence_set_p(x, starts).min() < 0.1 for x in contests]) <= 0.14


def test_power_against_a_var_that_is_too_low():
    random = np.random.default_rng(3)
    starts = block_starts(2500, random)[:200]
    contests = [rival_losses(random, 2500, [1, 1, 0.6]) for _ in range(40)]
    assert np.mean([diebold_mariano(x, 0)[1][2] <= 0.05 for x in contests]) >= 0.9
    assert np.mean([confidence_set_p(x, starts)[2] < 0.1 for x in contests]) >= 0.9
