from datetime import date

import pandas as pd
import pytest

from varflow.data.readers.tabular.dating import (
    date_in_name,
    date_in_title,
    find_date_column,
    order_in_names,
)
from varflow.data.readers.tabular.table import read_table
from varflow.riskmodels.core.errors import InputError


@pytest.mark.parametrize(
    "name",
    [
        "cm13JUN2024bhav.csv",
        "prices_2024-06-13.csv",
        "book_2024_06_13_v2.xlsx",
        "BhavCopy_NSE_CM_0_0_0_20240613_F_0000.csv",
        "sec_bhavdata_full_13062024.csv",
        "Holdings as of June 13th, 2024",
        "Bestand 13.06.2024",
        "2024年6月13日",
        "S&P 500 13-Jun-24.csv",
    ],
)
def test_a_name_gives_its_date(name):
    assert date_in_name(name) == date(2024, 6, 13)


@pytest.mark.parametrize("name", ["AAPL.csv", "600519.csv", "x_2020-01-01_2024-06-13.csv"])
def test_other_names_give_none(name):
    assert date_in_name(name) is None


def test_an_ambiguous_name_needs_an_order():
    with pytest.raises(InputError, match="date_order"):
        date_in_name("eq_03062024.csv")
    order = order_in_names(["eq_03062024.csv", "eq_04062024.csv", "eq_05062024.csv"])
    assert date_in_name("eq_03062024.csv", order) == date(2024, 6, 3)


def test_a_title_gives_its_as_of_date(tmp_path):
    path = tmp_path / "holdings.csv"
    path.write_text(
        'A Fund\nHoldings as of,"Jun 13, 2024"\nInception,"May 15, 2000"\n\n'
        "Ticker,Name,Quantity\nA,Alpha,5\n"
    )
    assert date_in_title(read_table(path, expected=["ticker"])) == date(2024, 6, 13)


def test_a_date_column_is_found_by_its_content():
    days = pd.bdate_range("2024-01-01", periods=50)
    amounts = [45_000 + 37 * (row % 7) for row in range(50)]
    for dates in (days, days.strftime("%d/%m/%Y"), (days - pd.Timestamp("1899-12-30")).days):
        table = read_table(pd.DataFrame({"VaR": amounts, "When": dates}))
        assert find_date_column(table) == 1
        assert (table.dates(1) == days).all()
        assert find_date_column(table, exclude=[1]) is None
