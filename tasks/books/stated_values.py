"""The units of a file's values and prices, which its own arithmetic and our closes show."""

from dataclasses import replace

import numpy as np
import pandas as pd

from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.stand_ins import RowValues
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, note
from varflow.riskmodels.core.numerics import Bools, Floats, Texts
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.data import MarketData
from varflow.riskmodels.factors.fx import major_unit
from varflow.riskmodels.instruments.securities import STATED_RATE, VALUED_IN
from varflow.riskmodels.instruments.terms import TEXT
from varflow.tasks.books.quotes import RowQuotes, is_near

_PRICED_PER = (0.01, 0.0001)  # 100 of face value, or 10,000 units of a Japanese fund
_ON_CURRENCIES = ("cash", "forward", "currency_option")
_ROUNDING = 0.003


def in_book_units(
    name: str, ledger: Ledger, data: MarketData, home: str
) -> tuple[Ledger, list[Notice]]:
    """Return the ledger with values in the book's currency, and prices in each security's own.

    A share whose value shows that it is priced for many units is given that multiplier.
    """
    if np.isnan(ledger.stated_value).all() and np.isnan(ledger.market_value).all():
        return ledger, []
    quotes = RowQuotes(ledger, data, home)
    securities = ledger.securities
    currencies, closes = _currencies_and_closes(quotes)
    stated_rate = securities.figure(STATED_RATE)[ledger.security]
    own_rate = quotes.rates_of(currencies)
    own_rate = np.where(np.isnan(own_rate), 1 / stated_rate, own_rate)
    with np.errstate(all="ignore"):
        each = np.abs(ledger.market_value / ledger.quantity)
        each /= securities.filled("multiplier")[ledger.security]
        factor = each / ledger.price
    multiplies_out = np.any([np.abs(factor / x - 1) < _ROUNDING for x in (1, *_PRICED_PER)], axis=0)

    valued_in = securities.label(VALUED_IN)
    is_foreign = (currencies != home)[ledger.security]
    is_local = is_foreign & _are_local(ledger, each / closes, own_rate, multiplies_out & is_foreign)
    rate = np.where(is_local, own_rate, 1.0)
    rate = np.where((valued_in != "")[ledger.security], quotes.rates_of(valued_in), rate)
    is_valued = ledger.amount == ledger.stated_value
    if (lost := is_valued & np.isnan(rate) & ~np.isnan(own_rate)).any():
        currency = valued_in[ledger.security[lost.argmax()]]
        raise InputError(
            f"{ledger.where(int(lost.argmax()))}: its value is in {currency}, which no exchange "
            f'rate links to {home}; add a source with kind = "fx", or set `currency` to {currency}'
        )
    # A fund house may give a foreign share's price in the fund's currency, as it does the value.
    step = rate / own_rate
    ledger = replace(
        ledger,
        amount=np.where(is_valued & ~np.isnan(rate), ledger.amount * rate, ledger.amount),
        price=np.where(multiplies_out & ~np.isnan(step), ledger.price * step, ledger.price),
        market_value=ledger.market_value * rate,
        stated_value=ledger.stated_value * rate,
        unlisted=ledger.unlisted * rate,
    )
    ratio = each * step / closes
    ledger, is_settled = _with_minor_units(ledger, quotes, ratio)
    return _with_multipliers(name, ledger, np.where(is_settled, np.nan, ratio), factor)


def row_values(ledger: Ledger, data: MarketData, home: str) -> RowValues:
    """Return what each row says that it is worth: by its value, its price or its weight.

    The fund that a weight is a share of is worth what the rows that have closes imply.
    """
    worth = np.where(np.isnan(ledger.stated_value), ledger.amount, ledger.stated_value)
    quotes = RowQuotes(ledger, data, home)
    currencies, closes = _currencies_and_closes(quotes)
    rates = quotes.rates_of(currencies)
    securities = ledger.securities
    units = securities.filled("multiplier") * np.where(securities.type == "stock", 1, np.nan)
    size = ledger.quantity * units[ledger.security] * rates
    minor_units = np.array([major_unit(each)[1] for each in securities.currency])
    worth = np.where(np.isnan(worth), size * ledger.price * minor_units[ledger.security], worth)
    if (ledger.weight > 0).any():
        funds = pd.Series(size * closes / np.where(ledger.weight > 0, ledger.weight, np.nan))
        fund = funds.groupby(ledger.date.view(np.int64)).transform("median").to_numpy()
        worth = np.where(np.isnan(worth), fund * ledger.weight, worth)
    return RowValues(worth, rates)


def _currencies_and_closes(quotes: RowQuotes) -> tuple[Texts, Floats]:
    """Return each security's currency, and each row's close in major units if it has one."""
    ledger = quotes.ledger
    securities = ledger.securities
    currencies = TEXT.array(len(securities))
    closes = np.full(len(ledger.security), np.nan)
    for place, (kind, symbol) in enumerate(zip(securities.type, securities.symbol, strict=True)):
        is_listed = kind in ("stock", "future") and symbol in quotes.prices
        own = (
            symbol
            if kind in _ON_CURRENCIES
            else quotes.currency(symbol if is_listed else "", place)
        )
        currencies[place], unit = major_unit(own)
        if is_listed or kind == "cash":
            rows = quotes.rows_of(place)
            closes[rows] = quotes.closes(symbol, rows)[0] * unit if is_listed else 1
    return currencies, closes


def _are_local(ledger: Ledger, ratio: Floats, rate: Floats, multiplies_out: Bools) -> Bools:
    """Return the rows whose values are in their own currency, and not the book's.

    `ratio` is each one's value over ours in that currency. A row that does not show which it is
    follows the rest of its file. If none shows it, one whose own price gives its value is local.
    """
    with np.errstate(all="ignore"):
        as_local, as_home = np.abs(np.log([ratio, ratio / rate]))
    is_shown = (np.fmin(as_local, as_home) < 0.1) & (np.abs(as_local - as_home) > 0.02)
    is_local = as_local < as_home
    votes = np.bincount(ledger.file, is_shown * np.where(is_local, 1, -1))[ledger.file]
    by_price = np.bincount(ledger.file, multiplies_out)[ledger.file] > 0
    is_plain = is_shown & (np.abs(as_local - as_home) > 0.2)
    return np.where(is_plain, is_local, np.where(votes == 0, by_price, votes > 0))


def _with_minor_units(ledger: Ledger, quotes: RowQuotes, ratio: Floats) -> tuple[Ledger, Bools]:
    """Let values tell pence from pounds where no source does. Return too the rows so settled."""
    securities = ledger.securities
    currency = securities.currency.copy()
    for place, symbol in enumerate(securities.symbol):
        if (grid := quotes.prices.get(symbol)) and not grid.currency:
            major, unit = major_unit(grid.listed_in)
            own = ratio[quotes.rows_of(place)]
            if unit != 1 and currency[place] in ("", major) and is_near(own, unit).any():
                currency[place] = grid.listed_in
            elif unit != 1 and not currency[place] and is_near(own, 1).any():
                currency[place] = major
    is_settled = (currency != securities.currency)[ledger.security]
    return replace(ledger, securities=securities.with_terms(currency=currency)), is_settled


def _with_multipliers(
    name: str, ledger: Ledger, ratio: Floats, factor: Floats
) -> tuple[Ledger, list[Notice]]:
    """`ratio` is each row's value over ours, and `factor` is that over what its price gives."""
    securities = ledger.securities
    multipliers = securities.term("multiplier").copy()
    is_open = np.isnan(multipliers) & (securities.type == "stock")
    said = []
    for each in _PRICED_PER:
        shown = is_near(ratio, each) & is_near(factor, each)
        found = is_open & ledger.in_any(shown)
        if found.any():
            multipliers[found] = each
            text = f"{name}: by the stated values, the price is that of {1 / each:,.0f} units for "
            said.append(note("inferred", name, text + listed(securities.symbol[found])))
    if not said:
        return ledger, []
    return replace(ledger, securities=securities.with_terms(multiplier=multipliers)), said
