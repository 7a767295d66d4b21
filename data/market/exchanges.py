"""Each exchange's sessions, from exchange_calendars.

Building a calendar takes from a tenth of a second to several, so its sessions are kept in the
user's cache folder, and most runs never import the library.
"""

import io
import threading
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
from platformdirs import user_cache_dir

from varflow.data.store.files import file_stem, write_durably
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.numerics import Dates

EVERY_DAY, WEEKDAYS = "24/7", "24/5"

# pandas applies no holiday rule before 1970.
_FIRST_DAY, _LAST_DAY = np.datetime64("1970-01-01"), np.datetime64("2059-12-31")
_BUILDING = threading.Lock()


class Schedule(NamedTuple):
    """An exchange's sessions in the years that are known, and each one's close in UTC."""

    days: Dates
    closes: np.ndarray


def schedule_of(exchange: str) -> Schedule:
    """The schedule of a code or alias such as XNYS or NYSE. Raises InputError for any other."""
    with _BUILDING:
        return _schedule(exchange)


@cache
def _schedule(exchange: str) -> Schedule:
    if exchange in (EVERY_DAY, WEEKDAYS):
        days = np.arange(_FIRST_DAY, _LAST_DAY + 1)
        days = days if exchange == EVERY_DAY else days[np.is_busday(days)]
        return Schedule(days, (days + 1).astype("datetime64[m]"))
    folder = Path(user_cache_dir(), "varflow-calendars", version("exchange_calendars"))
    path = folder / f"{file_stem(exchange)}.npy"
    try:
        days, closes = np.load(path)
    except (OSError, ValueError, EOFError):
        days, closes = built = _build(exchange)
        content = io.BytesIO()
        np.save(content, built)
        with suppress(OSError):  # without a cache, each run builds it again
            folder.mkdir(parents=True, exist_ok=True)
            write_durably(path, content.getvalue())
    return Schedule(days.astype("datetime64[D]"), closes)


def _build(exchange: str) -> np.ndarray:
    import exchange_calendars

    names = exchange_calendars.get_calendar_names()
    if exchange not in names:
        raise InputError(unknown("calendar", exchange, names))
    start, end = _FIRST_DAY, _LAST_DAY
    try:
        calendar = exchange_calendars.get_calendar(exchange, start=str(start), end=str(end))
    except ValueError:  # it is known for fewer years, and only a calendar tells which
        usual = exchange_calendars.get_calendar(exchange, start="2023-01-01", end="2023-12-31")
        start = max(start, np.datetime64(str(usual.bound_min() or start)[:10]))
        end = min(end, np.datetime64(str(usual.bound_max() or end)[:10]))
        calendar = exchange_calendars.get_calendar(exchange, start=str(start), end=str(end))
    closes = calendar.closes.dt.tz_localize(None)
    return np.array([calendar.sessions.to_numpy(), closes.to_numpy()], dtype="datetime64[m]")


def _pairs(text: str) -> dict[str, str]:
    return dict(pair.split(":") for pair in text.split())


# As Yahoo, Reuters, Stooq and Tushare end their tickers.
BY_SUFFIX = _pairs(
    """US:XNYS N:XNYS O:XNYS OQ:XNYS L:XLON IL:XLON UK:XLON T:XTKS JP:XTKS DE:XETR F:XFRA PA:XPAR
    AS:XAMS BR:XBRU LS:XLIS IR:XDUB MI:XMIL MC:XMAD SW:XSWX S:XSWX VI:XWBO ST:XSTO OL:XOSL CO:XCSE
    HE:XHEL IC:XICE WA:XWAR PR:XPRA BD:XBUD AT:ASEX IS:XIST ME:XMOS TA:XTAE SR:XSAU JO:XJSE TO:XTSE
    V:XTSE MX:XMEX SA:BVMF BA:XBUE SN:XSGO AX:XASX NZ:XNZE HK:XHKG SS:XSHG SH:XSHG SZ:XSHG KS:XKRX
    KQ:XKRX TW:XTAI TWO:XTAI SI:XSES KL:XKLS BK:XBKK JK:XIDX NS:XBOM BO:XBOM"""
)
BY_CURRENCY = _pairs(
    """USD:XNYS EUR:XETR GBP:XLON GBX:XLON JPY:XTKS CHF:XSWX CAD:XTSE AUD:XASX NZD:XNZE HKD:XHKG
    CNY:XSHG CNH:XHKG KRW:XKRX TWD:XTAI SGD:XSES INR:XBOM MYR:XKLS THB:XBKK IDR:XIDX PHP:XPHS
    PKR:XKAR SEK:XSTO NOK:XOSL DKK:XCSE ISK:XICE PLN:XWAR CZK:XPRA HUF:XBUD RON:XBSE TRY:XIST
    RUB:XMOS ILS:XTAE SAR:XSAU ZAR:XJSE BRL:BVMF MXN:XMEX ARS:XBUE CLP:XSGO COP:XBOG PEN:XLIM"""
)
_CURRENCY_AT = (
    dict.fromkeys(BY_SUFFIX.values(), "EUR")
    | {exchange: currency for currency, exchange in reversed(BY_CURRENCY.items())}
    | {"XLON": "GBp", "XJSE": "ZAc", "XTAE": "ILA", "XHKG": "HKD"}
)


def listing_currency(symbol: str) -> str:
    """Return the usual currency of the exchange that a suffix names, such as "GBp" for SHEL.L.

    It is "" for a symbol with no such suffix.
    """
    stem, _, suffix = symbol.rpartition(".")
    return _CURRENCY_AT[BY_SUFFIX[suffix]] if stem and suffix in BY_SUFFIX else ""
