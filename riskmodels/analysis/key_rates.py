"""The table `key_rates` of one book, and the warning that its credit risk is in few hands."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.factors.base import TENOR
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.debt import Debt
from varflow.riskmodels.instruments.issuers import issuer_keys
from varflow.riskmodels.pricers.discounting import BASIS_POINT

_STEP = 1e-6
_LARGEST_SHARE = 0.1


def key_rate_table(snapshot: Snapshot) -> pd.DataFrame:
    """Return each desk's DV01 and CS01 at every tenor of the curves that the book holds."""
    positions = snapshot.positions
    market = snapshot.market
    currencies = positions.curve_currencies(market)
    factors = market.factors.all
    columns = [x for x, f in enumerate(factors) if f.kind == RATE.name and f.name in currencies]
    if not columns:
        return pd.DataFrame()
    steps = _STEP * np.eye(len(factors))[columns]
    up, down = np.split(snapshot.series_pnl(np.vstack([steps, -steps])), 2)
    cs01 = np.zeros((len(positions), len(factors)))
    for instrument, rows, terms in positions.securities.by_type():
        cs01[rows] = positions.quantity[rows, None] * instrument.cs01_by_tenor(terms, market)
    desks = list(snapshot.desks)
    table = pd.DataFrame(
        {
            "series": pd.Categorical(desks * len(columns), desks),
            "currency": np.repeat([currencies[factors[x].name] for x in columns], len(desks)),
            "years": np.repeat([factors[x].point[0] for x in columns], len(desks)),
            "dv01": ((down - up) / (2 * _STEP) * BASIS_POINT).ravel(),
            "cs01": snapshot.by_desk(cs01[:, columns].T).ravel(),
        }
    )
    table = table.groupby(["series", "currency", "years"], as_index=False, observed=True).sum()
    tenors = [TENOR.label(years) for years in table["years"]]
    return table.assign(series=table["series"].astype(str), date=market.date, tenor=tenors)


def concentration_notices(snapshot: Snapshot) -> Iterator[Notice]:
    """Warn if one issuer has much of the spread risk, since an index has no issuer's own."""
    positions = snapshot.positions
    cs01 = np.zeros(len(positions))
    for instrument, rows, terms in positions.securities.by_type():
        if isinstance(instrument, Debt):
            own = instrument.sensitivities(terms, snapshot.market)["cs01"]
            cs01[rows] = positions.quantity[rows] * own * (terms.spread_curve != "")
    if not cs01.any():
        return
    held = positions.securities
    names = np.where(held.label("name") == "", snapshot.labels, held.label("name"))
    issuers = issuer_keys(held.label("issuer"), held.id, names)
    by_issuer = pd.Series(cs01).groupby(issuers).sum().abs()
    if by_issuer.max() > _LARGEST_SHARE * by_issuer.sum():
        largest = snapshot.labels[np.argmax(np.abs(cs01) * (issuers == by_issuer.idxmax()))]
        text = (
            f"{snapshot.name}: the issuer of {largest} has {by_issuer.max() / by_issuer.sum():.0%} "
            "of the bonds' CS01. An index's spread has no issuer's own risk, so the figures "
            "understate the risk of so concentrated a book"
        )
        yield warning("credit_concentrated", snapshot.name, text)
