"""What a book holds on its last day, position by position and desk by desk."""

import numpy as np
import pandas as pd

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.books.notices import stale_factors, why_unpriced
from varflow.riskmodels.core.numerics import Bools, Dates, Floats
from varflow.riskmodels.factors.market import HOME
from varflow.riskmodels.instruments.base import Sensitivities
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.valuation import exposures, sensitivities, values

_NO_DATE = np.datetime64("NaT", "D")


def position_rows(book: Book) -> pd.DataFrame:
    """Rows of the `positions` table. One that cannot be valued is there, with the reason."""
    day, history, pricing = book.last_day, book.factor_history, book.pricing
    entries = book.holdings.on(day)
    positions, contract = book.positions(entries), book.holdings.contract[entries]
    priced, market = ~np.isnan(positions.quantity), history.on(day)
    figures = np.full((2 + len(Sensitivities._fields), len(entries)), np.nan)
    valued = positions[priced]
    figures[:, priced] = [
        values(valued, market),
        exposures(valued, market),
        *sensitivities(valued, market),
    ]

    quoted, price = history.quoted[day], pricing.price[contract]
    oldest = [quoted[pricing.columns_of(each)].min(initial=market.date) for each in contract]
    price_date = np.where(price == HOME, np.array(oldest, dtype=quoted.dtype), quoted[price])
    by_proxy = priced & np.isnat(price_date)
    status = np.select(
        [~priced, _using(book, stale_factors(book))[contract], by_proxy, price_date < market.date],
        ["unpriced", "stale", "proxied", "carried"],
        "ok",
    )
    proxies = np.array(history.proxies, dtype=object)
    rows = pd.DataFrame(vars(positions)).assign(
        series=book.name,
        date=market.date,
        position=book.labels(day, entries),
        quantity=np.where(
            priced & ~by_proxy & ~pricing.amounts_only[contract],
            positions.quantity,
            book.ledger.quantity[book.holdings.row[entries]],
        ),
        proxy=[
            own or max(proxies[pricing.columns_of(each)], default="")
            for own, each in zip(positions.proxy, contract, strict=True)
        ],
        price_date=np.where(priced, price_date, _NO_DATE),
        proxy_date=_proxy_dates(book, positions),
        status=status,
        strike=book.ledger.contracts.strike[contract],
        quoted_in=pricing.quoted_in[contract],
        reason=[
            "" if ok else why_unpriced(book, entry, day)
            for ok, entry in zip(priced, entries, strict=True)
        ],
        **dict(zip(("value", "exposure", *Sensitivities._fields), figures, strict=True)),
    )
    return rows.replace("", None).sort_values(
        ["desk", "position"], na_position="first", ignore_index=True
    )


def desk_rows(book: Book, positions: pd.DataFrame, reach: int) -> pd.DataFrame:
    """Rows of the `desks` table. A position is proxied if a factor of it lacks moves of its own on
    any of the last `reach` days."""
    day, ledger = book.last_day, book.ledger
    entries = book.holdings.on(day)
    proxied = _using(book, book.factor_history.first_move > max(day + 1 - reach, 0))[
        book.holdings.contract[entries]
    ]
    by_label = positions.set_index("position").loc[book.labels(day, entries)]
    size = by_label["exposure"].abs().fillna(0).to_numpy()
    rows = []
    for desk in desks(book):
        held = book.contracts_of(desk.name)[book.holdings.contract[entries]]
        own, gross = by_label[held], size[held].sum()
        rows.append(
            {
                "series": desk.name,
                "date": desk.dates[-1],
                "book": book.name,
                "parent": None if desk.name == book.name else desk.name.rpartition("/")[0],
                "currency": book.currency,
                "history_from": desk.dates[0],
                "positions_date": ledger.date[-1],
                "positions": len(own),
                "unpriced": int((own["status"] == "unpriced").sum()),
                "gross": gross,
                "proxied_share": _share(size, held & proxied, gross),
                "stale_share": _share(
                    size, held & (by_label["status"] == "stale").to_numpy(), gross
                ),
                **own[["value", *Sensitivities._fields]].sum(),
            }
        )
    return pd.DataFrame(rows)


def _proxy_dates(book: Book, positions: Positions) -> Dates:
    """When varflow chose each position's proxy. It is NaT where the file names one."""
    history, column = (
        book.factor_history,
        {each: place for place, each in enumerate(book.factor_history.factors.all)},
    )
    chosen = {
        factor.name: history.dates[day]
        for factor, day in book.proxy_days.items()
        if not factor.proxy and history.proxies[column[factor]]
    }
    dates = np.array([chosen.get(symbol, _NO_DATE) for symbol in positions.symbol], "datetime64[D]")
    return np.where(positions.proxy == "", dates, _NO_DATE)


def _using(book: Book, factors: Bools) -> Bools:
    """The contracts that need any of some factors."""
    return book.pricing.uses @ factors.astype(float) > 0


def _share(size: Floats, chosen: Bools, gross: float) -> float:
    return float(size[chosen].sum() / gross) if gross else 0.0
