import pandas as pd
import pytest

from tests.markets import synthetic_prices
from tests.traded import SETTINGS, Fund

ODD = "</script><img src=x onerror=alert(1)>&=1+1"
ODD_DESK = "=HYPERLINK(1)<b>_x0041_"
REST = """
[[sources]]
path = "odd.csv"
[[scenarios]]
name = "@crash <i>"
shocks = { A = -0.2, B = -0.3 }
[[limits]]
series = "fund/Equities"
var = 1
[[limits]]
series = "fund"
var = 1e6
[[credit]]
name = "loans"
path = "loans.csv"
methods = ["skip", "split", "asrf"]
paths = 20_000
[[portfolios]]
name = "steady"
positions = [{ symbol = "A", amount = 7000, horizon = 10 },
             { symbol = "C", amount = 3000, horizon = 5 }]
"""


@pytest.fixture(scope="session")
def fund(tmp_path_factory):
    """Two evenings of a traded book, constant amounts, an instrument and loans, with odd names.
    On the second, A and the instrument crash."""
    made = Fund(tmp_path_factory.mktemp("report"), SETTINGS + REST, keys='pnl = "pnl.csv"')
    made.odd, made.odd_desk = ODD, f"fund/{ODD_DESK}"
    made.positions = made.positions.replace({"desk": {"Macro": ODD_DESK}})
    made.positions["quantity"] = made.positions["quantity"].abs()
    made.closes.iloc[-1, 0] *= 0.5
    made.write()
    days = made.closes.index
    reported = pd.DataFrame({"date": days[-60:], "actual": 10.0, "hypothetical": range(60)})
    reported.loc[50, "actual"] = -1e6
    reported.to_csv(made.folder / "pnl.csv", index=False)
    prices = synthetic_prices(700, 7)[["close"]].assign(symbol=ODD)
    prices["date"] = pd.bdate_range(end=days[-1], periods=700)
    prices.loc[699, "close"] = prices.loc[698, "close"] * 0.85
    prices.to_csv(made.folder / "odd.csv", index=False)
    (made.folder / "loans.csv").write_text(
        f"obligor,ead,pd,lgd,r\n{ODD},5,0.1,1,0.2\n#N/A b,3,0.2,1,0.2\n-c\x07,3,0.2,1,0.2"
    )
    made.run("--as-of", f"{days[-2]:%F}")
    made.summary = made.run().out
    return made
