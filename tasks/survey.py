"""A configuration for one file of holdings, worked out from what the file holds."""

import re
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from varflow.data.config.loader import validated
from varflow.data.config.portfolios import Portfolio
from varflow.data.config.sources import Source
from varflow.data.market.exchanges import listing_currency
from varflow.data.readers.positions.reader import PositionReader
from varflow.data.readers.positions.trade_lists import TradesGiven
from varflow.data.readers.positions.transactions import read_transactions
from varflow.data.readers.securities.spellings import spellings
from varflow.data.sources.origins.registry import origin_at
from varflow.data.sources.recognising import OwnSources, own_sources
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.fx import major_unit
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.factors.spread import SPREAD
from varflow.riskmodels.factors.volatility import VOLATILITY
from varflow.riskmodels.instruments.base import Instrument, Linear
from varflow.riskmodels.instruments.debt import CreditTerms
from varflow.riskmodels.instruments.option import Option
from varflow.riskmodels.instruments.registry import INSTRUMENTS
from varflow.riskmodels.instruments.securities import VALUED_IN
from varflow.tasks.books.series import DEFAULT_CURRENCY

Keys = dict[str, Any]
"""One table of a configuration."""

_YEARS_BACKTESTED = 4
_YEARS_SIMULATED = 1  # options are revalued on thousands of paths for each day
_SCHEDULE = {"cron": "30 18 * * 1-5", "timezone": "America/New_York"}  # the last market to close
_USUAL_ESTIMATORS = ["combined", "hs"]
_INDEX_OF = {
    "USD": "^GSPC",
    "EUR": "^STOXX50E",
    "GBP": "^FTSE",
    "JPY": "^N225",
    "CHF": "^SSMI",
    "CAD": "^GSPTSE",
    "AUD": "^AXJO",
    "HKD": "^HSI",
    "INR": "^NSEI",
}
_BROAD_MARKETS = ("^GSPC", "SP500", "SPX", "SPY", "IVV", "VOO", "VTI", "ACWI", "VT")
_VIX_TENORS = {"VIX9D": "9D", "VIX": "1M", "VIX3M": "3M", "VIX6M": "6M"}
_INVESTMENT_GRADE, _BBB, _HIGH_YIELD = "BAMLC0A0CM", "BAMLC0A4CBBB", "BAMLH0A0HYM2"
_SPREADS = {"default": _INVESTMENT_GRADE, "BBB": _BBB} | dict.fromkeys(
    ("BB", "B", "CCC"), _HIGH_YIELD
)


@dataclass
class Survey:
    """The `keys` of a configuration, the day to run it `as_of`, and what was `assumed`."""

    keys: Keys
    as_of: date | None
    assumed: list[str] = field(default_factory=list)


def survey(
    file: Path, prices: Sequence[Path], *, download: bool, currency: str | None, day: date | None
) -> Survey:
    """Work out how to run the holdings in a file on some files of `prices`, on downloads, or both.

    `currency` and `day` are the user's, and are otherwise the file's. Nothing is downloaded yet.
    """
    own = own_sources(prices, but_for=file)
    book: Keys = {"name": _book_name(file, own.series), "path": str(file.absolute())}
    assumed: list[str] = []
    try:
        ledger = _ledger(book, currency or DEFAULT_CURRENCY, own)
    except TradesGiven:
        book["trades"] = book.pop("path")
        ledger = _ledger(book, currency or DEFAULT_CURRENCY, own)
        assumed.append("The file is a list of trades, which are summed onto an empty book.")
    if currency is None:
        currency, why = _currency_of(ledger)
        assumed.append(f"The book is in {currency}, {why} (--currency).")
    book |= {"currency": currency, "time_passes": True}

    last_price = None if download else own.last_day
    as_of = day or (None if "trades" in book else _past_date(ledger, last_price))
    if "trades" in book or not ledger.is_dated or ledger.date[0] == ledger.date[-1]:
        book["always_held"] = True
    sources = own.sources
    if download:
        book["download"] = "yahoo"
        sources += _public_sources(ledger, currency, sources)
    book |= _market_keys(sources)
    if stand_in := _stand_in(ledger, currency, own, download):
        book["stand_in"] = stand_in

    keys: Keys = {"estimators": _USUAL_ESTIMATORS, "holding_methods": ["sqrt_time"]}
    years = _YEARS_BACKTESTED
    if not all(each.is_proportional for each in _instruments(ledger)):
        keys["estimators"] = [*_USUAL_ESTIMATORS, "factor_fhs"]
        keys["holding_methods"].append("simulation")
        years = _YEARS_SIMULATED
    if "always_held" in book:
        keys["start"] = date((as_of or last_price or date.today()).year - years, 1, 1)
    keys |= {"schedule": _SCHEDULE, "sources": sources, "portfolios": [book]}
    return Survey(keys, as_of, assumed + own.assumed)


def _book_name(file: Path, taken: Container[str]) -> str:
    """Name the book after its file, but not after the date in that, which changes daily."""
    stem = re.sub(r"[\W_]*\d[\d_.-]{3,}.*", "", file.name.partition(".")[0])
    name = re.sub(r"[^\w -]+", "", stem).strip(" _-")
    return name if name and name not in taken else "book"


def _ledger(book: Keys, currency: str, own: OwnSources) -> Ledger:
    portfolio = validated(Portfolio, book | {"currency": currency})
    origin = origin_at(Path(book.get("path") or book["trades"]), portfolio)
    files = [(name, origin.read(name).data) for name in origin.list()]
    reader = PositionReader(portfolio.name, currency, own.series, portfolio)
    if portfolio.path:
        return reader.files(files)
    trades, _ = read_transactions(portfolio, files, reader.frame)
    if trades is None:
        raise InputError(f"{origin.name} has no trades")
    return trades


def _instruments(ledger: Ledger) -> list[Instrument[Any]]:
    return [INSTRUMENTS[name] for name in sorted(set(ledger.securities.type) & set(INSTRUMENTS))]


def _currency_of(ledger: Ledger) -> tuple[str, str]:
    """Return the currency of most rows, or of those whose value took no exchange rate."""
    securities = ledger.securities
    valued_in = set(securities.label(VALUED_IN)) - {""}
    if len(valued_in) == 1:
        return major_unit(valued_in.pop())[0].upper(), "as its values are"
    own = securities.currency.copy()
    for row in np.flatnonzero(own == ""):
        tickers = spellings(securities.symbol[row], securities.label("exchange")[row])
        own[row] = listing_currency(tickers[0]) if tickers else ""
    codes = np.array([major_unit(each)[0].upper() for each in own])[ledger.security]
    with np.errstate(all="ignore"):
        magnitude = np.log10(np.abs(ledger.market_value / (ledger.quantity * ledger.price)))
    converted = np.abs(magnitude - np.round(magnitude)) > 0.002
    counts = Counter(codes[~converted].tolist() or codes.tolist())
    if code := counts.most_common(1)[0][0]:
        return code, "as most of its rows are"
    return DEFAULT_CURRENCY, "since the file names no other currency for most rows"


def _past_date(ledger: Ledger, last_price: date | None) -> date | None:
    """Return the file's date if prices go on after it, and otherwise None, for the latest."""
    day = ledger.date[-1].item()
    return day if day and day < (last_price or date.today()) else None


def _public_sources(ledger: Ledger, home: str, own: Sequence[Keys]) -> Iterator[Keys]:
    """Yield the dollar's curve, volatility and spreads where the book needs them and has none."""
    securities = ledger.securities
    in_dollars = np.isin(securities.currency, ["USD", "" if home == "USD" else "USD"])
    kinds = {each.get("kind") for each in own}
    is_linear = np.array([isinstance(INSTRUMENTS.get(each), Linear) for each in securities.type])
    if (~is_linear).any() and RATE.source_kind not in kinds:
        yield {"public": "us_treasury"}
    if (
        in_dollars & (securities.type == Option.name)
    ).any() and VOLATILITY.source_kind not in kinds:
        for index, tenor in _VIX_TENORS.items():
            yield {"public": f"cboe:{index}", "symbol": "VIX", "tenor": tenor}
    if _has_credit(ledger) and SPREAD.source_kind not in kinds:
        yield from ({"public": f"fred:{each}"} for each in dict.fromkeys(_SPREADS.values()))


def _has_credit(ledger: Ledger) -> bool:
    return any(issubclass(each.terms, CreditTerms) for each in _instruments(ledger))


def _market_keys(sources: Sequence[Keys]) -> Keys:
    """Return the book's keys that name its volatility and spreads."""
    checked = [validated(Source, each) for each in sources]
    volatilities = [each.symbol for each in checked if each.kind == VOLATILITY.source_kind]
    spreads = {each.symbol for each in checked if each.kind == SPREAD.source_kind}
    keys: Keys = {}
    if any(VOLATILITY.locate(str(symbol))[0] == "VIX" for symbol in volatilities):
        keys["volatility"] = "VIX"
    if by_rating := {rating: name for rating, name in _SPREADS.items() if name in spreads}:
        keys["spreads"] = by_rating
    return keys


def _stand_in(ledger: Ledger, home: str, own: OwnSources, download: bool) -> str | None:
    """Return a broad index, or else the largest holding that has prices."""
    index = _INDEX_OF.get(home, _INDEX_OF[DEFAULT_CURRENCY])
    if found := next((each for each in (index, *_BROAD_MARKETS) if each in own.series), None):
        return found
    if download:
        return index
    symbols = ledger.securities.symbol[ledger.security]
    sizes = np.nan_to_num(np.abs(ledger.market_value)) * (
        ledger.date == ledger.date[-1] if ledger.is_dated else 1
    )
    largest_first = symbols[np.argsort(-sizes, kind="stable")]
    prices = [name for name, bars in own.series.items() if bars.kind == "price"]
    return next((each for each in largest_first if each in prices), prices[0] if prices else None)
