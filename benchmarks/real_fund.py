"""ARK Innovation's own daily holdings files, with their quantities as traded, against the fund's
market price: how closely each year's outcomes follow its returns, and at what size.

The closes are adjusted for splits that nothing states, and holdings with no prices stand in on
the fund's own price, or on the file that `--stand-in` names. The closes end in March 2024, so the
last 60 files are read and not used.
"""

import tempfile
from pathlib import Path

import harness
import numpy as np
import pandas as pd

import varflow

CONFIG = """
estimators = ["hs"]
horizons = [1]
levels = [0.99]
corrections = "corrections.csv"
sources = [{ path = "prices/*.csv", currency = "USD", forecast = false }]

[[portfolios]]
name = "fund"
path = "held/*.csv"
currency = "USD"
stand_in = "OTHER"
"""
CORRECTIONS = "symbol,date,action,value,reason\nU,2022-05-11,accept,,Unity did fall by 37%\n"


def write_inputs(data: Path, folder: Path, stand_in: str) -> None:
    """Write one file a day, the prices and the configuration."""
    for name in ("held", "prices"):
        (folder / name).mkdir(exist_ok=True)
    holdings = pd.read_csv(data / "holdings" / "ARKK_holdings.csv.gz")
    for date, rows in holdings.groupby("date"):
        rows.to_csv(folder / "held" / f"{date}.csv", index=False)
    closes = pd.read_csv(data / "funds" / "ARKK_constituents.csv.gz")
    closes.to_csv(folder / "prices" / "constituents.csv", index=False)
    other = pd.read_csv(data / stand_in)
    other = other[other["Date"] <= closes["Date"].max()]
    other.to_csv(folder / "prices" / "OTHER.csv", index=False)
    (folder / "varflow.toml").write_text(CONFIG)
    (folder / "corrections.csv").write_text(CORRECTIONS)


def main() -> None:
    arguments = harness.parser(__doc__)
    arguments.add_argument("--stand-in", default="funds/ARKK.csv")
    arguments.add_argument("--keep", type=Path, help="a folder to work in, which is left there")
    chosen = arguments.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = chosen.keep or Path(temporary)
        write_inputs(chosen.data, folder, chosen.stand_in)
        harness.run_command(harness.VARFLOW, "run", folder / "varflow.toml", "--direct")
        rows, actions, notices, published = (
            varflow.read(name, store=folder / "store")
            for name in ("forecasts", "corporate_actions", "notices", "published")
        )
    print(actions[["date", "symbol", "ratio", "evidence"]].to_string(index=False))
    print(notices[notices["severity"] != "note"].value_counts("code").to_string())
    harness.at_most("days with a position left out or doubted", (rows["status"] != "ok").sum(), 0)
    harness.at_most("days published as partial", published["partial"].notna().sum(), 0)

    price = pd.read_csv(chosen.data / "funds" / "ARKK.csv", index_col=0, parse_dates=True)["Close"]
    rows = rows.dropna(subset="realized").set_index("date")
    # The fund's return is earned on what the file says that it holds, so a lost position shows.
    holdings = pd.read_csv(chosen.data / "holdings" / "ARKK_holdings.csv.gz", parse_dates=["date"])
    returns = price.pct_change()
    worth = holdings.groupby("date")["market_value"].sum() * (1 + returns)  # valued the day before
    both = pd.DataFrame({"ours": rows["realized"] / worth, "fund": returns.shift(-1)}).dropna()
    for year, days in both.groupby(both.index.year):
        correlation = days["ours"].corr(days["fund"])
        size = np.polyfit(days["fund"], days["ours"], 1)[0]
        print(f"{year}: {len(days)} days, correlation {correlation:.4f}, size {size:.3f}")
        if year >= 2022:
            harness.at_least("  correlation", correlation, 0.995)
            harness.at_least("  size", size, 0.97)
            harness.at_most("  size", size, 1.03)


if __name__ == "__main__":
    main()
