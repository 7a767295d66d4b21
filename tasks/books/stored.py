"""A published version's market and positions, read back so that trades can be tried on them."""

from collections.abc import Container
from dataclasses import replace

import numpy as np
import pandas as pd

from varflow.data.config.factors import FactorOptions
from varflow.data.market.bars import Bars
from varflow.data.schemas.prices import QUALITY
from varflow.data.store.run import Run
from varflow.riskmodels.books.desk import Desk, desks
from varflow.riskmodels.books.ledger import Ledger, joined
from varflow.riskmodels.instruments.positions import DEFAULTS, Positions
from varflow.tasks.books.open import SourceSeries


def stored_markets(run: Run, until: np.datetime64) -> SourceSeries:
    """Every series of the version, up to a day."""
    sources, series = run.manifest.configuration["sources"], dict[str, Bars]()
    options = dict[str, FactorOptions]()
    factors = run.table("factors").set_index("symbol")["source"]
    for symbol in factors.index if len(factors) else run.manifest.symbols:
        if len(prices := run.rows("prices", symbol).sort_by("date")):
            series[symbol] = Bars.from_tables(prices, QUALITY.schema.empty_table()).until(until)
            if pd.notna(place := factors.get(symbol)):
                source = sources[int(place) - 1]
                keys = {key: source[key] for key in FactorOptions.model_fields if key in source}
                options[symbol] = FactorOptions.model_validate(keys)
    return SourceSeries(series, options)


def as_published(earlier: Run, now: Run, name: str) -> list[Desk]:
    """The desks of the book `name` as `earlier` held them on its last day, frozen from then on, in
    the market of `now`. Their outcomes are those of the forecasts that `earlier` published."""
    about, last = (
        earlier.table("desks", name).iloc[0],
        np.datetime64(now.manifest.series[name].last_date),
    )
    keys = next(each for each in now.manifest.configuration["portfolios"] if each["name"] == name)
    span = about["history_from"].to_datetime64().astype("datetime64[D]"), last
    ledger = joined([stored_ledger(earlier.table("positions", name))])
    book, _ = stored_markets(now, last).open(
        name, ledger, about["currency"], keys["calendar"], span=span
    )
    return desks(book)


def stored_ledger(positions: pd.DataFrame) -> Ledger:
    """From a book's rows of `positions`. One that is held by its proxy has a value and no units."""
    by_amount = positions["quantity"].isna() | (positions["status"] == "proxied")
    chosen = positions["proxy_date"].notna()
    proxy_dates = positions.loc[chosen, "proxy_date"].to_numpy().astype("datetime64[D]")
    given = positions.assign(
        currency=positions["quoted_in"], quantity=1.0, proxy=positions["proxy"].mask(chosen)
    )
    columns = {
        name: given[name].to_numpy() if pd.isna(default) else given[name].fillna(default).to_numpy()
        for name, default in DEFAULTS.items()
    }
    count, blank = len(positions), np.full(len(positions), np.nan)
    ledger = Ledger(
        contracts=Positions.of(**columns),
        files=["the `positions` table"],
        date=positions["date"].to_numpy().astype("datetime64[D]"),
        contract=np.arange(count),
        quantity=positions["quantity"].mask(by_amount).to_numpy(),
        amount=positions["value"].fillna(0).where(by_amount).to_numpy(),
        price=blank,
        market_value=blank,
        file=np.zeros(count, dtype=np.int64),
        line=np.arange(1, count + 1),
        proxy_dates=dict(zip(positions.loc[chosen, "symbol"], proxy_dates, strict=True)),
    )
    return ledger.rows((positions["status"] != "unpriced").to_numpy())


def on_held_terms(trades: Ledger, held: Ledger, stated: Container[tuple[str, str]]) -> Ledger:
    """The trades, with what they leave unsaid taken from the book.

    A trade that gives only its symbol is of the type and multiplier that the book holds it in,
    and one that names no desk is on the only desk that holds it. `stated` has each symbol with
    each field that the trades fill in.
    """
    terms = Positions(**{name: column.copy() for name, column in vars(trades.contracts).items()})
    for row, symbol in enumerate(terms.symbol):
        same = held.contracts[held.contracts.symbol == symbol]
        if terms.desk[row] and (same.desk == terms.desk[row]).any():
            same = same[same.desk == terms.desk[row]]
        if (
            terms.type[row] == "stock"
            and set(same.type) == {"future"}
            and (symbol, "type") not in stated
        ):
            terms.type[row] = "future"
        same = same[same.type == terms.type[row]]
        for name in ("multiplier", "proxy", "currency", "desk", "volatility"):
            choices, column = set(getattr(same, name)), getattr(terms, name)
            given = name == "volatility" and not np.isnan(terms.fixed_volatility[row])
            given |= name == "multiplier" and (symbol, name) in stated
            if len(choices) == 1 and column[row] == DEFAULTS[name] and not given:
                column[row] = choices.pop()
    return replace(trades, contracts=terms)
