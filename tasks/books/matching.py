"""Which series each row of a ledger means: its symbol as written, or another spelling of it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from varflow.data.readers.securities.identifiers import futures_code, is_id, same_ids
from varflow.data.readers.securities.spellings import spellings, unpunctuated
from varflow.riskmodels.books.build import Calendar
from varflow.riskmodels.books.ledger import Ledger, joined
from varflow.riskmodels.books.stand_ins import is_derivative
from varflow.riskmodels.core.errors import unknown
from varflow.riskmodels.core.notice import Notice, note
from varflow.riskmodels.core.numerics import Bools
from varflow.riskmodels.core.remedies import advice
from varflow.riskmodels.factors.data import MarketData
from varflow.riskmodels.factors.futures import queue_of
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.instruments.registry import INSTRUMENTS
from varflow.riskmodels.instruments.securities import REASON, WRITTEN, Securities
from varflow.tasks.books.quotes import RowQuotes

_SAME_PRICE = 1e-4
_LONGEST_WEEKEND = np.timedelta64(4, "D")


def matched(name: str, ledger: Ledger, data: MarketData, home: str) -> tuple[Ledger, list[Notice]]:
    """Return the ledger with each symbol as its series spells it, and a list of the guesses."""
    search = _Search(ledger, data, home)
    own = ledger.securities
    symbols, types, reasons = own.symbol.copy(), own.type.copy(), own.label(REASON).copy()
    underlyings = own.term("underlying").copy()
    is_loose = may_be_shares(own)
    guesses = {}
    for row, symbol in enumerate(own.symbol):
        if own.type[row] in ("option", "future_option"):
            names = underlyings if underlyings[row] else symbols
            if not queue_of(names[row], data) and (series := search.underlying(names[row], row)):
                guesses[names[row]] = names[row] = series
        elif is_loose[row]:
            if series := next(search.agreeing(row), ""):
                guesses[symbol] = symbols[row] = series
                types[row] = "stock"
        elif own.type[row] in ("stock", "future", "equity_swap") and not queue_of(symbol, data):
            symbols[row], reasons[row] = search.series(row)
            if not reasons[row]:
                guesses[symbol] = symbols[row]
    found = replace(own, type=types).with_terms(symbol=symbols)
    if "underlying" in own.columns:
        found = found.with_terms(underlying=underlyings)
    written = np.where((symbols != own.symbol) & (own.label(WRITTEN) == ""), own.symbol, "")
    found = found.with_labels(**{REASON: reasons, WRITTEN: own.label(WRITTEN) + written})
    ledger = replace(ledger, securities=found)
    taken = [f"{symbol} as {series}" for symbol, series in guesses.items() if symbol != series]
    if not taken:
        return ledger, []
    text = f"{name}: by their spelling and any stated price, it takes {', '.join(taken)}"
    return joined([ledger], trades=True), [note("symbol_guessed", name, text)]


def at_last_close(
    name: str, ledger: Ledger, data: MarketData, calendar: Calendar
) -> tuple[Ledger, list[Notice]]:
    """Date a lone file at the last close, if it was exported on the weekend or morning after."""
    prices = PRICE.grids(data)
    symbols = set(ledger.securities.symbol) & prices.keys() or prices.keys()
    held = [prices[each].dates[-1] for each in symbols]
    if not held or ledger.has_trades or not ledger.is_dated or ledger.date[0] != ledger.date[-1]:
        return ledger, []
    days = calendar(max(held) - 2 * _LONGEST_WEEKEND, max(held))
    if not len(days) or not days[-1] < ledger.date[0] <= days[-1] + _LONGEST_WEEKEND:
        return ledger, []
    text = (
        f"{name}: {ledger.files[0]} is of {ledger.date[0]}, and the prices end on {days[-1]}, so "
        "its positions are taken as held at that close"
    )
    dated = replace(ledger, date=np.full(len(ledger.date), days[-1]))
    return dated, [note("positions_after_close", name, text)]


def may_be_shares(securities: Securities) -> Bools:
    """A fund of bonds may be typed as a bond, and a share as anything that its broker likes."""
    types = securities.type
    is_unknown = ~np.isin(types, list(INSTRUMENTS)) & ~is_derivative(types)
    return (is_unknown | (types == "bond")) & np.isnat(securities.term("maturity"))


class _Search:
    """Looks for the series of a ledger's securities, each given by its index."""

    def __init__(self, ledger: Ledger, data: MarketData, home: str) -> None:
        self._quotes = RowQuotes(ledger, data, home)
        self._securities = ledger.securities
        self._exchanges = ledger.securities.label("exchange")
        self._names = ledger.securities.label("name")
        self._prices = self._quotes.prices
        self._named = {*data.unusable, *(name for each in data.grids.values() for name in each)}
        self._by_stem = defaultdict(list)
        for series in self._prices:
            for stem in {unpunctuated(series), unpunctuated(series.rpartition(".")[0])} - {""}:
                self._by_stem[stem].append(series)
        self._sharing = defaultdict(list)
        for row in np.flatnonzero(ledger.securities.type == "stock").tolist():
            self._sharing[ledger.securities.symbol[row]].append(row)

    def series(self, row: int) -> tuple[str, str]:
        """Return the symbol to value a share or future by, and why there is none, or ""."""
        own = self._securities
        symbol = own.symbol[row]
        agrees = self._quotes.agrees
        if symbol in self._named and (
            symbol not in self._prices or agrees(symbol, row) is not False
        ):
            return symbol, ""
        if series := next(self.agreeing(row), ""):
            return series, ""
        if symbol in self._prices:
            others = [each for each in self._sharing[symbol] if self._are_rivals(row, each)]
            if not any(agrees(symbol, each) for each in others):
                return symbol, ""  # the check of its price will say so
            cause = f"the series {symbol} has the price of another company with that ticker"
            entry = own.id[row] if is_id(own.id[row]) else self._names[row]
            remedy = f"name its series in a `securities` file, under the id {entry!r}"
            remedy = advice(remedy, frames="give it a symbol of its own")
            return f"{symbol} ({own.id[row]})", f"{cause}; {remedy}"
        candidates = self._candidates(row)
        plain = [each for each in candidates if self._is_plain(each, row)]
        if len(plain) == 1 and agrees(plain[0], row) is None:
            return plain[0], ""
        if own.proxy[row]:
            return symbol, ""
        if series := self._by_price(row):
            return series, ""
        if candidates and agrees(candidates[0], row) is False:
            cause = f"unknown symbol {symbol!r}: {candidates[0]} has another price or currency"
            return symbol, f"{cause}; {_remedy()}"
        if self._states_a_price(row):  # a near name with another price is no help
            return symbol, f"unknown symbol {symbol!r}; {_remedy()}"
        return symbol, unknown("symbol", symbol, self._prices)

    def agreeing(self, row: int) -> Iterator[str]:
        """Yield the series that a security may be, and whose price its rows state."""
        return (each for each in self._candidates(row) if self._quotes.agrees(each, row))

    def underlying(self, symbol: str, row: int) -> str:
        """Return another spelling of an option's underlying, which no stated price can confirm."""
        if symbol in self._named:
            return ""
        is_future = self._securities.type[row] == "future_option"
        usual = spellings(symbol, "", self._securities.currency[row], future=is_future)
        alike = [x for x in self._by_stem[unpunctuated(symbol)] if "." not in x[:-2]]
        return next((each for each in (*usual, *alike) if each in self._prices), "")

    def _by_price(self, row: int) -> str:
        """Return the series of a row that has no ticker, if just one starts as its name does and
        has its price to the last digit. By chance, that is about one row in a thousand."""
        own = self._securities
        name = self._names[row] or own.symbol[row]
        has_ticker = own.symbol[row] != name and not is_id(own.symbol[row])
        if has_ticker or own.type[row] != "stock" or is_id(name) or len(name) < 7:
            return ""
        alike = (each for each in self._prices if each[0] == name[0].upper())
        free = (each for each in alike if each not in self._sharing)
        found = [each for each in free if self._quotes.agrees(each, row, _SAME_PRICE)]
        return found[0] if len(found) == 1 else ""

    def _usual(self, row: int) -> list[str]:
        own = self._securities
        is_future = own.type[row] == "future"
        hints = self._exchanges[row], own.currency[row], own.id[row]
        return spellings(own.symbol[row], *hints, future=is_future)

    def _candidates(self, row: int) -> list[str]:
        own = self._securities
        symbol, usual = own.symbol[row], self._usual(row)
        names = [symbol, *same_ids(own.id[row]), self._names[row], *usual]
        if own.type[row] == "future" and (code := futures_code(symbol)):
            names.append(code.root)
        names += [each for x in (symbol, *usual) for each in self._by_stem.get(unpunctuated(x), ())]
        return [each for each in dict.fromkeys(names) if each in self._prices]

    def _is_plain(self, series: str, row: int) -> bool:
        """Whether a series is sure without a price: BRK-B for BRK.B, but not BHP for BHP.AX."""
        own = self._securities
        sure = [own.symbol[row], *self._usual(row)[:1]]
        if own.type[row] == "future":
            sure += self._usual(row)
        is_coded = series in same_ids(own.id[row])
        return is_coded or unpunctuated(series) in map(unpunctuated, sure)

    def _are_rivals(self, row: int, other: int) -> bool:
        """Whether two companies are held at once. One company's id may change at a split."""
        ids, dates = self._securities.id, self._quotes.ledger.date.view(np.int64)
        own, others = (dates[self._quotes.rows_of(each)] for each in (row, other))
        return bool(ids[row] and ids[other] not in ("", ids[row]) and np.isin(own, others).any())

    def _states_a_price(self, row: int) -> bool:
        ledger, rows = self._quotes.ledger, self._quotes.rows_of(row)
        return not np.isnan([ledger.price[rows], ledger.stated_value[rows]]).all()


def _remedy() -> str:
    return advice(
        "add its prices, or name its series in a `securities` file",
        frames="give its prices, or an `amount` and a `proxy`",
    )
