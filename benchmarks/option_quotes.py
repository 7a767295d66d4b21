"""Hypothetical P&L against the next day's traded P&L, on real option quotes.

Each day's chain is a position file, at mid quotes or, for the stocks of 2023, at closing trades.
The miss is the root mean square of the error over that of the traded P&L. It counts the options of
7 to 400 days that are at most 1% in the money and have a delta over 0.05, and that have a bid, or
50 trades, on both days. Every quote of every chain is also asked for its implied volatility.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import harness
import numpy as np
import pandas as pd
from option_markets import TERM_STRUCTURE, book_of, closes, indices, treasury_curve

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import desks

TARGETS = {"SPX 2019": 0.21, "SPX 2018": 0.23}
KEY = ["right", "strike", "expiry"]
MODELS = {
    "four tenors": (TERM_STRUCTURE, True),
    "the VIX alone": ({"VIX": "VIX"}, True),
    "no source": ({}, True),
    "four tenors, time still": (TERM_STRUCTURE, False),
}


class Chain(NamedTuple):
    name: str
    quotes: pd.DataFrame
    prices: pd.Series


def chains(data: Path) -> Iterator[Chain]:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(data / "options" / f"{name}.csv.gz", parse_dates=[0, "expiry"])

    def at_mid(quotes: pd.DataFrame) -> pd.DataFrame:
        return quotes.assign(price=(quotes["bid"] + quotes["ask"]) / 2, is_live=quotes["bid"] > 0)

    for name, file in {"SPX 2019": "spx_2019_apr_may", "SPX 2018": "spx_2018_jan_feb"}.items():
        quotes = at_mid(read(file)).query("date != '2019-05-27'")  # a holiday
        own = quotes.groupby("date")["underlying_price"].first()
        prices = own.combine_first(closes(data / "options" / "SP500.csv")["2016":"2019"])
        # Monthly and weekly contracts may share an expiry, and a desk keeps them apart.
        yield Chain(
            name, quotes.assign(dividend_yield=1.9, desk=quotes["occ"].str[3] == "W"), prices
        )
    for symbol, quotes in read("us_american_2023_trades").groupby("underlying"):
        if (path := data / "options" / "underlyings" / f"{symbol}.csv").exists():
            prices = closes(path)["2021":"2023"]
            traded = quotes.assign(price=quotes["close"], is_live=quotes["trades"] >= 50)
            yield Chain(f"{symbol} 2023", traded.assign(style="american", desk=False), prices)
    fetched = pd.read_csv(data / "options" / "cboe_2026_underlying.csv", parse_dates=[0])
    for symbol in ("SPY", "MOD"):
        quotes = at_mid(read(f"cboe_2026_{symbol}")).rename(columns={"session_date": "date"})
        prices = fetched[fetched["ticker"] == symbol].groupby("session_date")["close"].last()
        quotes["right"] = quotes["right"].map({"C": "call", "P": "put"})
        first = pd.Series(prices.iloc[0], [prices.index[0] - pd.Timedelta(days=1)])
        # The files are dated by their download, so they are not tried for P&L.
        quotes = quotes.assign(style="american", desk=False, is_live=False)
        yield Chain(f"{symbol} 2026", quotes, pd.concat([first, prices]))


def opened(data: Path, chain: Chain, quotes: pd.DataFrame, model: str) -> Book:
    files, time_passes = MODELS[model]
    terms = quotes.filter([*KEY, "date", "price", "desk", "style", "dividend_yield"])
    positions = terms.assign(symbol="U", type="option", quantity=1, multiplier=1)
    positions["desk"] = positions["desk"].map({True: "weekly", False: "other"})
    keys = {"time_passes": time_passes, **({"volatility": "VIX"} if files else {})}
    return book_of(
        positions, chain.prices, indices(data, files), treasury_curve(data, "2016"), **keys
    )


def coverage(data: Path, chain: Chain) -> dict[str, int]:
    """Count the quotes that a volatility matches, those that get the nearest, and the rest."""
    quotes = chain.quotes.query("expiry > date and date in @chain.prices.index")
    book = opened(data, chain, quotes.drop_duplicates([*KEY, "date", "desk"]), "no source")
    misses = []
    for day in np.searchsorted(book.factor_history.dates, np.unique(book.ledger.date)):
        entries = book.holdings.on(day)
        securities = book.positions(entries).securities
        ours = securities.quotes(book.factor_history.on(day))
        misses.append(
            abs(ours - book.ledger.price[book.holdings.row[entries]]) / securities.term("strike")
        )
    miss = np.concatenate(misses)
    return {
        "matched": (miss <= 1e-6).sum(),
        "nearest": (miss > 1e-6).sum(),
        "failed": np.isnan(miss).sum(),
    }


def pairs(chain: Chain) -> pd.DataFrame:
    """Return the quotes that count, with the `traded` change to the next day's."""
    quotes = chain.quotes.query("is_live").drop_duplicates([*KEY, "date", "desk"])
    days = chain.prices.index
    eves = quotes.assign(date=days[days.searchsorted(quotes["date"]) - 1])
    both = quotes.merge(
        eves[[*KEY, "date", "desk", "price"]], on=[*KEY, "date", "desk"], suffixes=("", "_next")
    )
    spot = chain.prices.reindex(both["date"]).to_numpy()
    in_the_money = np.where(both["right"] == "call", 1, -1) * (spot / both["strike"] - 1)
    chosen = (both["expiry"] - both["date"]).dt.days.between(7, 400) & (in_the_money <= 0.01)
    return both.assign(traded=both["price_next"] - both["price"])[chosen].sort_values(
        "date", kind="stable"
    )


def errors(book: Book, quotes: pd.DataFrame) -> pd.DataFrame:
    whole = desks(book)[0]
    found = []
    for day in np.searchsorted(whole.dates, np.unique(book.ledger.date)).tolist():
        positions, market, _ = whole.snapshot(day)
        rows = quotes.iloc[book.holdings.row[book.priced(day)]]
        error = whole.position_pnl(day, np.array([day + 1]))[0] - rows["traded"]
        delta = positions.sensitivities(market)["delta"] / positions.exposures(market)
        found.append(rows.assign(error=error)[np.abs(delta) > 0.05])
    return pd.concat(found)


def miss(rows: pd.DataFrame) -> float:
    return float(np.sqrt((rows["error"] ** 2).sum() / (rows["traded"] ** 2).sum()))


def main() -> None:
    data = harness.parser(__doc__).parse_args().data
    table = {}
    for chain in chains(data):
        row = table[chain.name] = dict(coverage(data, chain))
        if len(quotes := pairs(chain)):
            found = {model: errors(opened(data, chain, quotes, model), quotes) for model in MODELS}
            row |= {"pairs": len(found["four tenors"])} | {
                name: miss(x) for name, x in found.items()
            }
        if chain.name in TARGETS:
            weeks = found["four tenors"].groupby(pd.Grouper(key="date", freq="W")).apply(miss)
            print(f"{chain.name} by week:", *weeks.round(2))
            harness.at_most(f"{chain.name}: the miss", row["four tenors"], TARGETS[chain.name])
    print(pd.DataFrame(table).T.round(3).to_string())


if __name__ == "__main__":
    main()
