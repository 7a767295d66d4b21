"""What a book holds on its last day, position by position and desk by desk."""

import json

import numpy as np
import pandas as pd

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.books.notices import stale_factors, why_unpriced
from varflow.riskmodels.core.numerics import Bools, Dates, Floats
from varflow.riskmodels.factors.data import NO_DATE
from varflow.riskmodels.factors.market import HOME
from varflow.riskmodels.instruments.registry import SENSITIVITIES, TERMS
from varflow.riskmodels.instruments.securities import LABELS, REASON, WRITTEN, Securities
from varflow.riskmodels.instruments.stand_in import StandIn


def position_rows(book: Book) -> pd.DataFrame:
    """Return the rows of `positions`. One that cannot be valued is there, with the reason."""
    day, history, use = book.last_day, book.factor_history, book.factor_use
    entries = book.holdings.on(day)
    positions, security = book.positions(entries), book.holdings.security[entries]
    priced, market = ~np.isnan(positions.quantity), history.on(day)
    valued = positions[priced]
    found = {"value": valued.values(market), "exposure": valued.exposures(market)}
    figures = {name: np.full(len(entries), np.nan) for name in (*found, *SENSITIVITIES)}
    for name, each in (found | valued.sensitivities(market)).items():
        figures[name][priced] = each

    quoted, price = history.quoted[day], use.price[security]
    oldest = [quoted[use.columns_of(each)].min(initial=market.date) for each in security]
    price_date = np.where(price == HOME, np.array(oldest, dtype=quoted.dtype), quoted[price])
    by_proxy = priced & np.isnat(price_date)
    is_stale = _using(book, stale_factors(book))[security]
    stands_in = positions.securities.type == StandIn.name
    status = np.select(
        [~priced, stands_in, is_stale, by_proxy, price_date < market.date],
        ["unpriced", "stand_in", "stale", "proxied", "carried"],
        "ok",
    )
    proxies = np.array(history.proxies, dtype=object)
    securities = positions.securities
    written = book.ledger.securities[security]
    terms = {name: _term(name, written, securities) for name in TERMS}
    for name in (*LABELS, WRITTEN):
        label = securities.label(name)
        terms[name] = np.where(label == "", terms.get(name, ""), label)
    rows = pd.DataFrame(terms).assign(
        labels=_other_labels(securities),
        id=securities.id,
        type=securities.type,
        desk=positions.desk,
        currency=securities.currency,
        series=book.name,
        date=market.date,
        position=book.labels(day, entries),
        quantity=np.where(
            priced & ~by_proxy & ~use.amounts_only[security],
            positions.quantity,
            book.ledger.quantity[book.holdings.row[entries]],
        ),
        proxy=[
            own or max(proxies[use.columns_of(each)], default="")
            for own, each in zip(securities.proxy, security, strict=True)
        ],
        price_date=np.where(priced, price_date, NO_DATE),
        proxy_date=_proxy_dates(book, securities),
        status=status,
        quoted_in=use.quoted_in[security],
        reason=[
            reason if ok else why_unpriced(book, entry, day)
            for ok, entry, reason in zip(priced, entries, securities.label(REASON), strict=True)
        ],
        **figures,
    )
    return rows.replace("", None).sort_values(
        ["desk", "position"], na_position="first", ignore_index=True
    )


def desk_rows(book: Book, positions: pd.DataFrame, reach: int) -> pd.DataFrame:
    """Return the rows of `desks`.

    A position is proxied if a factor of it lacks moves of its own on any of the last `reach` days.
    """
    day, ledger = book.last_day, book.ledger
    entries = book.holdings.on(day)
    proxied = _using(book, book.factor_history.first_move > max(day + 1 - reach, 0))[
        book.holdings.security[entries]
    ]
    by_label = positions.set_index("position").loc[book.labels(day, entries)]
    size = by_label["exposure"].abs().fillna(0).to_numpy()
    rows = []
    for desk in desks(book):
        held = book.securities_of(desk.name)[book.holdings.security[entries]]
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
                "stand_in_share": _share(
                    size, held & (by_label["status"] == "stand_in").to_numpy(), gross
                ),
                **own[["value", *SENSITIVITIES]].sum(),
            }
        )
    return pd.DataFrame(rows)


def source_rows(book: Book) -> pd.DataFrame:
    """Return the rows of `position_sources`."""
    day = book.last_day
    entries = book.holdings.on(day)
    symbols = book.factor_history.symbols
    rows = [
        (book.ledger.desks[security] or None, label, symbol)
        for security, label in zip(
            book.holdings.security[entries], book.labels(day, entries), strict=True
        )
        for symbol in dict.fromkeys(
            each for column in book.factor_use.columns_of(security) for each in symbols[column]
        )
    ]
    return pd.DataFrame(rows, columns=["desk", "position", "symbol"]).assign(series=book.name)


def _term(name: str, written: Securities, valued: Securities) -> np.ndarray:
    """Return a term as the file has it, or else as it was filled in or solved."""
    own = written.term(name)
    is_blank = TERMS[name].unit.blanks(own) | TERMS[name].solved
    return np.where(is_blank, valued.term(name), own)


def _other_labels(securities: Securities) -> list[str]:
    names = [x for x in securities.labels if x not in (*LABELS, WRITTEN) and not x.startswith("_")]
    rows = (
        {name: text for name in names if (text := securities.labels[name][row])}
        for row in range(len(securities))
    )
    return [json.dumps(row, ensure_ascii=False) if row else "" for row in rows]


def _proxy_dates(book: Book, securities: Securities) -> Dates:
    """Return when varflow chose each security's proxy, or NaT where the file names one."""
    history = book.factor_history
    chosen = {
        factor.name: history.dates[day]
        for factor, day in book.proxy_days.items()
        if not factor.proxy and history.proxies[history.factors.column_of[factor]]
    }
    dates = np.array([chosen.get(symbol, NO_DATE) for symbol in securities.symbol], "datetime64[D]")
    return np.where(securities.proxy == "", dates, NO_DATE)


def _using(book: Book, factors: Bools) -> Bools:
    """Return the securities that need any of some factors."""
    return book.factor_use.uses @ factors.astype(float) > 0


def _share(size: Floats, chosen: Bools, gross: float) -> float:
    return float(size[chosen].sum() / gross) if gross else 0.0
