"""The terms that a row leaves to the securities file, its symbol, its name or its arithmetic."""

import re
from collections.abc import Container, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.data.readers.positions.arithmetic import round_factors
from varflow.data.readers.securities.identifiers import (
    CONTRACT_SIZES,
    described_debt,
    futures_code,
    is_id,
    listed_option,
)
from varflow.data.readers.securities.master import Entry, SecurityMaster
from varflow.riskmodels.core.numerics import Floats, Ints, Texts
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS
from varflow.riskmodels.instruments.securities import WRITTEN, Securities
from varflow.riskmodels.instruments.terms import TEXT

_LISTED_UNITS = 100
_LOWEST_BOND = 20
_OTHER_COMPANY = 0.05
_OTHER_DEBT = {
    "inflation-linked bond": r"INFL|\b(TIPS|TII|CPI|I/L)\b",
    "floating-rate note": r"\b(FRN|FLTG?|FLOATING)\b",
    "mortgage": r"\b(POOL|TBA|REMIC|CMO)\b",
}
_OPTIONS = ("option", "future_option")


class Figures(NamedTuple):
    """What the first row of each security states, with NaN for a blank."""

    quantity: Floats
    price: Floats
    market_value: Floats
    notional: Floats
    coupon: Floats


class Described(NamedTuple):
    """Securities with their final types and symbols, and the terms that may fill their blanks."""

    securities: Securities
    defaults: Mapping[str, np.ndarray]

    def filling(self, stated: Mapping[str, np.ndarray]) -> Securities:
        """Return the securities with the terms that their rows state, and then the defaults."""
        own = self.securities
        terms = {"symbol": own.symbol, "currency": own.currency, **stated}
        for name, column in self.defaults.items():
            unit = TERMS[name].unit
            given = unit.array(len(own), terms.get(name))
            terms[name] = np.where(unit.blanks(given), column, given)
        return Securities.of(id=own.id, type=own.type, **terms).with_labels(**own.labels)


def describe(
    securities: Securities,
    written: Texts,
    figures: Figures,
    known: Container[str],
    master: SecurityMaster | None,
) -> Described:
    """Return what is known of each security beside its row's terms. `written` has its symbol."""
    count = len(securities)
    symbols, types, ids = securities.symbol.copy(), securities.type.copy(), securities.id.copy()
    names = securities.label("name")
    labels = {name: column.copy() for name, column in securities.labels.items()}
    defaults: dict[str, np.ndarray] = {}
    by_value = round_factors(figures.quantity, figures.price, figures.market_value)
    by_notional = round_factors(figures.quantity, figures.price, figures.notional)
    with np.errstate(all="ignore"):
        factors = figures.market_value / (figures.quantity * figures.price)
    for row in range(count):
        found: dict[str, object] = {}
        if types[row] != "cash" and written[row] not in known:
            is_geared = by_notional[row] > 1 or by_value[row] > 1
            found = _in_the_symbol(written[row], names[row], types[row], is_geared=is_geared)
            is_per_100 = 0.003 < factors[row] < 0.02 or by_value[row] == 10 or is_id(written[row])
            if not found and (types[row] == "bond" or (types[row] == "stock" and is_per_100)):
                found = _of_debt(written[row], names[row])
        entry = master.entry(ids[row], written[row], names[row]) if master else {}
        found = _with_entry(found, entry, types[row])
        if "type" not in found and "symbol" in found and types[row] == "cash":
            found["type"] = "stock"
        types[row] = found.pop("type", types[row])
        if types[row] != "cash" or "symbol" in found:
            symbols[row] = found.pop("symbol", written[row])
        if types[row] == "cash":
            ids[row] = ""  # all of one currency is one position
        elif not ids[row] and is_id(written[row]):
            ids[row] = written[row]
        has_terms = "coupon" in found or not np.isnan(figures.coupon[row])
        is_fund = types[row] == "bond" and not (has_terms and figures.price[row] > _LOWEST_BOND)
        if types[row] == "future" and 1 in (by_notional[row], by_value[row]):
            found["multiplier"] = entry.get("multiplier", np.nan)  # it is counted in units
        if not is_fund and (shown := _multiplier(types[row], by_value[row], by_notional[row])):
            found["multiplier"] = entry.get("multiplier", shown)
        for name, value in found.items():
            if name in TERMS:
                defaults.setdefault(name, TERMS[name].unit.array(count))[row] = value
            else:
                labels.setdefault(name, TEXT.array(count))[row] = value
    labels[WRITTEN] = np.where(symbols == written, "", written)
    described = replace(securities, id=ids, type=types).with_terms(symbol=symbols)
    return Described(described.with_labels(**labels), defaults)


def _in_the_symbol(symbol: str, name: str, kind: str, *, is_geared: bool) -> dict[str, object]:
    """Return the type and terms that a symbol or its description spells out."""
    if kind in ("stock", *_OPTIONS) and (option := listed_option(symbol) or listed_option(name)):
        terms = option._asdict() | {"expiry": np.datetime64(option.expiry)}
        if kind == "future_option" or futures_code(option.underlying):
            return terms | {"type": "future_option"}
        return terms | {"type": "option", "multiplier": _LISTED_UNITS}
    if kind == "stock" and is_geared and re.search(r"(?i)\b(call|put)\b", f"{symbol} {name}"):
        return {"type": "option"}  # its terms are lacking, but it must not stand in as a share
    if kind in ("stock", "future") and (code := futures_code(symbol)):
        is_marked = kind == "future" or re.search(r"(?i)^/|\s(index|comdty|curncy)$", symbol)
        if is_marked or is_geared or re.search(r"(?i)\bfut(ures?)?\b", name):
            # A fund's file may count units of the index, where a broker's counts contracts.
            is_counted = kind == "future" or symbol.startswith("/")
            size = CONTRACT_SIZES.get(code.root, np.nan) if is_counted else np.nan
            return {"type": "future", "multiplier": size}
    return {}


def _of_debt(symbol: str, name: str) -> dict[str, object]:
    """Return the terms in the description of something that is priced as debt is."""
    if (debt := described_debt(name) or described_debt(symbol)) is None:
        return {}
    found = {"coupon": debt.coupon, "maturity": np.datetime64(debt.maturity)}
    kinds = (
        kind for kind, words in _OTHER_DEBT.items() if re.search(words, f"{symbol} {name}".upper())
    )
    kind = next(kinds, "bond")
    return found | {"type": kind} | ({"style": "floating"} if "floating" in kind else {})


def _with_entry(found: dict[str, object], entry: Entry, kind: str) -> dict[str, object]:
    """Add the securities file's row. One for a share gives a derivative on it only its labels."""
    kind = str(found.get("type", kind))
    is_contract = kind in INSTRUMENTS and kind not in ("stock", "cash", "bond")
    if is_contract and entry.get("type", kind) != kind and "type" not in found:
        entry = {
            name: x for name, x in entry.items() if name not in (*TERMS, "type") or name == "symbol"
        }
    return found | dict(entry)


def _multiplier(kind: str, by_value: float, by_notional: float) -> float | None:
    """Return the multiplier that a row shows, unless it is 1. A share's needs its series' units."""
    if kind == "future":
        shown = by_value if np.isnan(by_notional) and by_value > 1 else by_notional
    elif kind in _OPTIONS:
        shown = by_value
    elif kind == "bond" and by_value in (1, 10):  # it is counted in bonds of 100 or 1,000
        shown = 100 * by_value
    else:
        return None
    return None if np.isnan(shown) or shown == 1 else shown


def told_apart(securities: Securities, figures: Figures, days: Ints) -> Securities:
    """Give an id to companies that share a ticker, which their names and values show."""
    with np.errstate(all="ignore"):
        each = np.abs(figures.market_value / figures.quantity)
    exchange = securities.label("exchange")
    each = np.where(np.isnan(each) & (exchange != ""), figures.price, each)
    rows = pd.DataFrame({"symbol": securities.symbol, "day": days, "each": each})
    rows["name"] = securities.label("name") + " " + exchange
    rows = rows[(securities.type == "stock") & (securities.id == "") & (each > 0)]
    if not len(rows := rows[rows.duplicated(["symbol", "day"], keep=False)]):
        return securities
    alike = rows.groupby(["symbol", "day"])
    spread = alike["each"].transform("max") / alike["each"].transform("min")
    apart = rows.index[(spread > 1 + _OTHER_COMPANY) & (alike["name"].transform("nunique") > 1)]
    ids = securities.id.copy()
    ids[apart] = rows.loc[apart, "name"].str.strip()
    return replace(securities, id=ids)
