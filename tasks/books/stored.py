"""A published version's market and positions, read back so that trades can be tried on them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from varflow.data.config.factors import FactorOptions
from varflow.data.config.portfolios import Portfolio
from varflow.data.market.bars import Bars
from varflow.data.store.run import Run
from varflow.riskmodels.books.desk import Desk, desks
from varflow.riskmodels.books.ledger import Ledger, joined
from varflow.riskmodels.instruments.registry import TERMS
from varflow.riskmodels.instruments.securities import Securities
from varflow.tasks.books.open import open_book
from varflow.tasks.books.series import SourceSeries


def stored_markets(run: Run, until: np.datetime64) -> SourceSeries:
    """Every series of the version, up to a day."""
    sources, series = run.manifest.configuration["sources"], dict[str, Bars]()
    options = dict[str, FactorOptions]()
    factors = run.table("factors").set_index("symbol")
    for symbol in factors.index if len(factors) else run.manifest.symbols:
        if len(prices := run.rows("prices", symbol).sort_by("date")):
            series[symbol] = Bars.from_tables(prices, run.rows("quality", symbol)).until(until)
            place = factors["source"].get(symbol)
            source = sources[int(place) - 1] if pd.notna(place) else {}
            keys = {key: source[key] for key in FactorOptions.model_fields if key in source}
            if pd.notna(currency := factors["currency"].get(symbol)):
                keys["currency"] = currency  # which the vendor may have told
            if keys:
                options[symbol] = FactorOptions.model_validate(keys)
    return SourceSeries(series, options)


def as_published(earlier: Run, now: Run, name: str) -> list[Desk]:
    """The desks of the book `name` as `earlier` held them on its last day, frozen from then on, in
    the market of `now`. Their outcomes are those of the forecasts that `earlier` published."""
    about, last = (
        earlier.table("desks", name).iloc[0],
        np.datetime64(now.manifest.series[name].last_date),
    )
    span = about["history_from"].to_datetime64().astype("datetime64[D]"), last
    ledger = joined([stored_ledger(earlier.table("positions", name))])
    markets = stored_markets(now, last)
    book, _ = open_book(stored_portfolio(now, name), about["currency"], ledger, markets, span=span)
    return desks(book)


def stored_portfolio(run: Run, name: str) -> Portfolio:
    """Return the settings of one of a version's portfolios, for use with its stored positions."""
    keys = next(each for each in run.manifest.configuration["portfolios"] if each["name"] == name)
    given = {key: value for key, value in keys.items() if value not in (None, [], {})}
    # Whatever the files hold, the `positions` table counts the shares of its own day.
    return Portfolio.model_validate(given).model_copy(update={"quantities": "as_traded"})


def stored_ledger(positions: pd.DataFrame) -> Ledger:
    """Return a book's rows of `positions` as a ledger, without those that are unpriced.

    One that is held by its proxy has a value and no units.
    """
    by_amount = positions["quantity"].isna() | (positions["status"] == "proxied")
    chosen = positions["proxy_date"].notna()
    proxy_dates = positions.loc[chosen, "proxy_date"].to_numpy().astype("datetime64[D]")
    given = positions.assign(currency=positions["quoted_in"], proxy=positions["proxy"].mask(chosen))
    terms = {
        name: (given[name].fillna("") if term.unit.is_text else given[name]).to_numpy()
        for name, term in TERMS.items()
    }
    securities = Securities.of(id=given["id"].fillna(""), type=given["type"], **terms)
    ledger = Ledger.of(
        replace(securities, labels={"hedge": given["hedge"].fillna("").to_numpy(object)}),
        ["the `positions` table"],
        desks=given["desk"].fillna(""),
        date=given["date"].to_numpy(),
        quantity=given["quantity"].mask(by_amount),
        amount=given["value"].fillna(0).where(by_amount),
        proxy_dates=dict(zip(given.loc[chosen, "symbol"], proxy_dates, strict=True)),
    )
    return ledger.rows((positions["status"] != "unpriced").to_numpy())
