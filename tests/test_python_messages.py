"""An error in Python gives advice that the caller can follow, and names no flag."""

import pandas as pd
import pytest

import varflow

DAYS = pd.bdate_range("2024-01-01", periods=3)
AMBIGUOUS = ["01/02/2024", "02/02/2024", "03/03/2024"]


def refusal(function, *arguments, **options):
    with pytest.raises(varflow.InputError) as caught:
        function(*arguments, **options)
    assert "--" not in str(caught.value)
    assert str(caught.value).endswith(caught.value.remedy)
    return str(caught.value)


def test_a_function_with_read_options_names_them(tmp_path):
    record = pd.DataFrame({"date": AMBIGUOUS, "pnl": [1, -2, 3], "var": 5})
    assert 'set `read_options["date_order"]` to' in refusal(varflow.backtest, record, level=0.99)
    (path := tmp_path / "loans.csv").write_text("ead;pd;lgd\n1,234;1;1\n2,345;1;1\n")
    assert 'set `read_options["decimal"]` to' in refusal(varflow.credit_risk, path)


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"date": AMBIGUOUS, "close": [1, 2, 3]}, "convert the dates to datetimes"),
        ({"date": DAYS, "open": [1, 2, 3], "high": [2, 3, 4]}, 'rename that column to "close"'),
        ({"open": [1.5, 2.5, 3.5], "close": [1.5, 2.5, 3.5]}, 'name it "date"'),
    ],
)
def test_a_function_of_frames_says_how_to_change_the_frame(columns, advice):
    prices, positions = pd.DataFrame(columns), pd.DataFrame({"symbol": ["A"], "quantity": 1})
    assert refusal(varflow.forecast, prices).endswith(advice)
    assert refusal(varflow.portfolio_risk, positions, prices).endswith(advice)


def test_a_users_own_text_is_never_reworded():
    prices = pd.DataFrame({"date": DAYS, "open": [1, 2, 3], "high": [2, 3, 4], "x (--y)": "a"})
    with pytest.raises(varflow.InputError, match=r"x \(--y\)"):
        varflow.forecast(prices)
