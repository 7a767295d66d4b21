"""The publishers that a source can name as `public`: their addresses, and what their files hold."""

import re
from typing import NamedTuple

from varflow.riskmodels.core.errors import InputError

_TREASURY = (
    "https://home.treasury.gov/resource-center/data-chart-center/interest-rates/"
    "daily-treasury-rates.csv/{year}/all"
    "?type=daily_treasury_yield_curve&field_tdr_date_value={year}&page&_format=csv"
)
_ECB = "https://www.ecb.europa.eu/stats/eurofxref/eurofxref-hist.zip"
_CBOE = "https://cdn.cboe.com/api/global/us_indices/daily_prices/{}_History.csv"
_FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv?id={}"

_CBOE_VOLATILITIES = re.compile(r"V\w+|\w+VX|GVZ|EVZ")
_ICE_SPREADS = re.compile(r"BAML[CHE]\w*(?<!EY)(?<!TRIV)(?<!SYTW)")  # not yields or total returns
# Holidays of their own, and publication on the next day, are no stale data.
_NEW_YORK = {"timezone": "America/New_York", "stale_after": 2}
_FRANKFURT = {"timezone": "Europe/Berlin", "closes_at": "16:00", "stale_after": 2}


class Publication(NamedTuple):
    """A publisher's `url`, with `{year}` if each year has a file, and the source's default keys."""

    url: str
    keys: dict[str, object]


def publication(name: str) -> Publication:
    """Return what `public = name` stands for."""
    if name == "us_treasury":
        curve = {"kind": "curve", "symbol": "UST", "currency": "USD"}
        return Publication(_TREASURY, _NEW_YORK | curve)
    if name == "ecb_fx":
        return Publication(_ECB, _FRANKFURT | {"kind": "fx", "base": "EUR"})
    publisher, _, series = name.partition(":")
    if publisher not in ("cboe", "fred") or not re.fullmatch(r"\w+", series, re.ASCII):
        raise InputError(
            f'unknown publisher {name!r}; write "us_treasury", "ecb_fx", or a series as in '
            '"cboe:VIX" and "fred:DGS10"'
        )
    series = series.upper()
    keys = _NEW_YORK | {"symbol": series}
    if publisher == "cboe":
        kind = "volatility" if _CBOE_VOLATILITIES.fullmatch(series) else "price"
        return Publication(_CBOE.format(series), keys | {"kind": kind})
    if _ICE_SPREADS.fullmatch(series):
        keys["kind"] = "spread"
    return Publication(_FRED.format(series), keys | {"stale_after": 3})
