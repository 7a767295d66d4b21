from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from varflow.data.schemas.backtests import STRESSED
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine.stressed_var import stressed_risk

DATES = np.datetime64("2000-01-01") + np.arange(1400)
HISTORY = History(
    "x", DATES, np.random.default_rng(0).standard_t(4, 1400) * np.linspace(1, 2, 1400)
)


def test_against_a_plain_search():
    losses = np.array([np.sort(-HISTORY.returns[t : t + 250])[::-1] for t in range(1151)])
    var, es = losses[:, 2], (losses[:, 0] + losses[:, 1] + losses[:, 2] / 2) / 2.5
    rows = stressed_risk(HISTORY, [0.99], [1])
    assert rows["var"].to_numpy() == pytest.approx(np.maximum.accumulate(var))
    assert rows["es"].to_numpy() == pytest.approx(np.maximum.accumulate(es))
    last = rows.iloc[-1]
    assert [last.first_date, last.last_date] == list(DATES[var.argmax() + np.array([0, 249])])
    assert [last.es_first_date, last.es_last_date] == list(DATES[es.argmax() + np.array([0, 249])])


def test_no_look_ahead():
    whole = stressed_risk(HISTORY, [0.975, 0.99], [1, 10])
    known = whole[whole["date"] < DATES[777]].reset_index(drop=True)
    early = stressed_risk(HISTORY.first(777), [0.975, 0.99], [1, 10])
    pd.testing.assert_frame_equal(early, known, check_exact=True)


def test_a_book_at_ten_days_is_in_currency():
    book = stressed_risk(replace(HISTORY, exposure=500.0), [0.99], [10])
    daily = stressed_risk(HISTORY, [0.99], [1])
    assert book["es"].to_numpy() == pytest.approx(500 * np.sqrt(10) * daily["es"].to_numpy())


@pytest.mark.parametrize(("days", "rows"), [(1, 0), (249, 0), (250, 1)])
def test_it_starts_with_the_250th_return(days, rows):
    frame = stressed_risk(HISTORY.first(days), [0.99], [1])
    assert len(STRESSED.conform(frame.assign(series="x"))) == rows
