"""The SEC's forms N-PORT and 13F, as position tables."""

import math
import re
from collections.abc import Mapping
from datetime import date
from statistics import median
from xml.etree.ElementTree import Element

from varflow.data.readers.tabular.grid import Grid
from varflow.data.readers.tabular.markup import grid_of_records
from varflow.riskmodels.core.errors import InputError

Row = dict[str, object]

VALUE = "market value (USD)"
_NOTHING = ("", "N/A", "000000000", "XXXX")
_REPAID_A_YEAR = 0.10  # of a pool of loans: about 3% falls due, and 7% is repaid early
_USUAL_RATE = 0.04
_AT_THE_MONEY = 0.5
# The years of duration behind a rate future, by the first pattern that its name has.
_FUTURES = {
    r"SOFR|EURODOLLAR|EURIBOR|SONIA|\b3 ?MO|90.?DAY|FED FUND": 0.25,
    r"\b2.?Y|SCHATZ": 1.9,
    r"\b3.?Y": 2.8,
    r"\b5.?Y|BOBL": 4.2,
    r"10.*ULTRA|ULTRA.*10|BUND|OAT|BTP|GILT|(CAN|AUS|JPN|JAPAN).*10": 8.5,
    r"\b10.?Y": 6.0,
    r"ULTRA|BUXL": 17.0,
    r"BOND": 11.5,
}


def filing_grid(root: Element, name: str) -> Grid | None:
    """Return the holdings of a filing, if it is one that has any. Rows count its holdings."""
    if entries := list(root.iter("infoTable")):
        return _information_table(entries, name)
    if not (holdings := list(root.iter("invstOrSec"))):
        return None
    records: list[Row] = []
    numbers: list[int] = []
    try:
        filing = _Filing(root)
        for number, holding in enumerate(holdings, start=1):
            rows = filing.rows(holding)
            records += rows
            numbers += [number] * len(rows)
    except (ValueError, ZeroDivisionError) as error:
        place = numbers[-1] + 1 if numbers else 1
        raise InputError(f"{name}, holding {place}: a date or figure is wrong: {error}") from None
    if cash := _figure(root, "cshNotRptdInCorD"):
        records.append({"symbol": "USD", "type": "cash", "quantity": cash, VALUE: cash})
        numbers.append(len(holdings) + 1)
    grid = grid_of_records(name, records, "a form N-PORT", str(filing.date))
    grid.rows[2:] = numbers
    return grid


def _information_table(entries: list[Element], name: str) -> Grid:
    """A 13F states no date. Until 2023 its values were in thousands, which its prices show."""
    sizes = [(_figure(each, "value"), _figure(each, "sshPrnamt")) for each in entries]
    scale = 1000 if median([value / units for value, units in sizes if units] or [1]) < 1 else 1
    records = []
    for entry, (value, units) in zip(entries, sizes, strict=True):
        issuer = _text(entry, "nameOfIssuer")
        row: Row = {"symbol": _text(entry, "cusip"), "name": issuer, "quantity": units}
        row |= {"cusip": _text(entry, "cusip").upper(), VALUE: value * scale}
        if right := _text(entry, "putCall").lower():
            # The form gives the value of the shares under an option, and no strike or premium.
            row |= {"type": "option without terms", "right": right, "notional": value * scale}
            row[VALUE] = 0
        elif _text(entry, "sshPrnamtType") == "PRN":
            row["type"] = "convertible"
        records.append(row)
    return grid_of_records(name, records, f"a form 13F{', in thousands' * (scale > 1)}")


class _Filing:
    """A form N-PORT. `rates` has the units of each currency for one dollar."""

    def __init__(self, root: Element) -> None:
        self.date = date.fromisoformat(_text(root, "repPdDate"))
        stated = (each.attrib for each in root.iter("currencyConditional"))
        self.rates: Mapping[str, float] = {"USD": 1.0} | {
            each["curCd"]: float(each["exchangeRt"])
            for each in stated
            if "curCd" in each and each.get("exchangeRt", "") not in _NOTHING
        }

    def rows(self, holding: Element) -> list[Row]:
        """Return one holding as a position, or a forward between two other currencies as two."""
        currency = _attribute(holding, "currencyConditional", "curCd") or holding.findtext("curCd")
        currency = "USD" if currency in (None, *_NOTHING) else str(currency)
        code = _attribute(holding, "identifiers/isin", "value") or _own(holding, "cusip")
        title = _own(holding, "title") or _own(holding, "name")
        row: Row = {
            "symbol": code or _attribute(holding, "identifiers/other", "value") or title,
            "isin": code,
            "name": title,
            "issuer": _own(holding, "name"),
            "country": _own(holding, "invCountry"),
            "currency": currency,
            "fx rate": self.rates.get(currency),
            VALUE: _figure(holding, "valUSD"),
        }
        if (contract := holding.find("derivativeInfo/*")) is None:
            return [row | self._security(holding, row)]
        return [row | each for each in self._contract(contract, holding)]

    def _security(self, holding: Element, row: Row) -> Row:
        units = _figure(holding, "balance")
        units = -abs(units) if _own(holding, "payoffProfile") == "Short" else units
        kind = _own(holding, "assetCat")
        if holding.find("debtSec") is None:
            if kind == "RA":
                return {"symbol": row["currency"], "type": "cash"}
            ticker = _attribute(holding, "identifiers/ticker", "value")
            return {"symbol": ticker or row["name"], "quantity": units}
        coupon = _figure(holding, "annualizedRt") * (_text(holding, "isDefault") != "Y")
        found: Row = {"quantity": units, "coupon": coupon, "maturity": _text(holding, "maturityDt")}
        is_floating = _text(holding, "couponKind") == "Floating"
        if kind.startswith("ABS") or is_floating:
            repaid = _REPAID_A_YEAR if kind.startswith("ABS") else 0
            life = _annuity(self._years(holding, "maturityDt"), _USUAL_RATE + repaid)
            return found | {
                "type": "mortgage or asset-backed" if repaid else "floating-rate note",
                "duration": min(life, 0.25) if is_floating else life,
                "spread duration": life,
            }
        value = _figure(holding, "valUSD") * self.rates.get(str(row["currency"]), math.nan)
        price = 100 * value / units if units else math.nan
        is_state = _own(holding, "issuerCat") == "UST"
        return found | {"type": "bond", "price": price, "rating": "government" * is_state}

    def _contract(self, contract: Element, holding: Element) -> list[Row]:
        category = contract.get("derivCat", "")
        if contract.find("curPur") is not None:
            return self._forwards(contract, _figure(holding, "valUSD"))
        if category in ("OPT", "WAR") and contract.find(".//curPur") is not None:
            return [self._currency_option(contract)]
        currency = _text(contract, "curCd") or "USD"
        notional = abs(_figure(contract, "notionalAmt"))
        in_dollars = notional / self.rates.get(currency, math.nan)
        if category in ("FUT", "FWD"):
            sign = -1 if _text(contract, "payOffProf") == "Short" else 1
            name = f"{_own(holding, 'title')} {_text(contract, 'indexName')}".upper()
            years = (each for pattern, each in _FUTURES.items() if re.search(pattern, name))
            found: Row = {"type": "future", "notional": sign * in_dollars}
            found["duration"] = next(years, None) if _own(holding, "assetCat") == "DIR" else None
            ticker = _attribute(holding, "identifiers/ticker", "value")
            return [found | {"symbol": ticker or _text(contract, "indexIdentifier") or name}]
        if category in ("SWP", "SWO"):
            return [self._swap(contract, _own(holding, "assetCat"), notional, in_dollars)]
        sign = -1 if _text(contract, "writtenOrPur") == "Written" else 1
        underlying = _attribute(contract, ".//ticker", "value") or _text(contract, "issuerName")
        return [
            {
                "type": "option",
                "quantity": sign * abs(_figure(holding, "balance")),
                "multiplier": _figure(contract, "shareNo") or None,
                "underlying symbol": underlying or _text(contract, "indexIdentifier"),
                "right": _text(contract, "putOrCall"),
                "strike": _figure(contract, "exercisePrice"),
                "expiry": _text(contract, "expDt"),
            }
        ]

    def _swap(self, contract: Element, kind: str, notional: float, in_dollars: float) -> Row:
        """A swaption's legs are those that the fund would have if it were exercised."""
        fixed = [contract.find(f".//{leg}") for leg in ("fixedRecDesc", "fixedPmntDesc")]
        sign = 1 if fixed[0] is not None else -1
        years = _annuity(self._years(contract, "terminationDt"), _USUAL_RATE)
        is_option = contract.get("derivCat") == "SWO"
        if is_option:
            years -= _annuity(self._years(contract, "expDt"), _USUAL_RATE)
            years *= _AT_THE_MONEY
        found: Row = {"notional": sign * in_dollars, "duration": 0, "spread duration": 0}
        if kind == "DCR":
            return found | {"type": "default swap", "spread duration": years}
        legs = [leg for leg in fixed if leg is not None]
        if kind != "DIR":  # the fund earns the return of what it pays interest for
            pays = contract.find(".//floatingPmntDesc") is not None or fixed[1] is not None
            return {"type": "return swap", "notional": in_dollars if pays else -in_dollars}
        if len(legs) != 1:
            return found | {"type": "basis swap"}
        if is_option:
            return found | {"type": "swaption", "duration": years}
        return {
            "type": "swap",
            "quantity": notional,
            "fixed rate": legs[0].get("fixedRt"),
            "pay receive": "receive" if sign > 0 else "pay",
            "maturity": _text(contract, "terminationDt"),
        }

    def _forwards(self, contract: Element, value: float) -> list[Row]:
        legs = _legs(contract)
        dollars = abs(legs.pop("USD")) if "USD" in legs else self._in_dollars(legs)
        rows: list[Row] = [
            {
                "type": "forward",
                "symbol": currency,
                "currency": currency,
                "fx rate": self.rates.get(currency),
                "quantity": amount,
                "strike": dollars / abs(amount),
                "expiry": _text(contract, "settlementDt"),
                VALUE: 0,
            }
            for currency, amount in legs.items()
        ]
        return (
            [rows[0] | {VALUE: value}, *rows[1:]] if rows else [{"type": "cash", "symbol": "USD"}]
        )

    def _currency_option(self, contract: Element) -> Row:
        legs = _legs(contract)
        sign = -1 if _text(contract, "writtenOrPur") == "Written" else 1
        if "USD" not in legs or len(legs) != 2:
            return {"type": "cross-currency option", "notional": sign * self._in_dollars(legs)}
        dollars = abs(legs.pop("USD"))
        currency, amount = legs.popitem()
        # The right is on the currency that the strike is the price of.
        strike = _figure(contract, "exercisePrice")
        is_on_dollars = abs(strike * dollars / abs(amount) - 1) < abs(
            strike * abs(amount) / dollars - 1
        )
        is_call = (_text(contract, "putOrCall") == "Call") != is_on_dollars
        return {
            "type": "currency_option",
            "symbol": currency,
            "currency": currency,
            "fx rate": self.rates.get(currency),
            "quantity": sign * abs(amount),
            "right": "call" if is_call else "put",
            "strike": dollars / abs(amount),
            "expiry": _text(contract, "expDt"),
        }

    def _in_dollars(self, legs: Mapping[str, float]) -> float:
        known = (abs(x) / self.rates[each] for each, x in legs.items() if each in self.rates)
        return next(known, math.nan)

    def _years(self, element: Element, tag: str) -> float:
        end = _text(element, tag)
        return max((date.fromisoformat(end) - self.date).days / 365.25, 0) if end else 0.0


def _legs(contract: Element) -> dict[str, float]:
    return {
        _text(contract, "curPur"): abs(_figure(contract, "amtCurPur")),
        _text(contract, "curSold"): -abs(_figure(contract, "amtCurSold")),
    }


def _annuity(years: float, rate: float) -> float:
    """Return the duration of a claim that lasts some years, and runs off at a rate."""
    return round(-math.expm1(-rate * years) / rate, 3)


def _text(element: Element, tag: str) -> str:
    """Return the text of the first such tag at any depth that has one."""
    texts = ((each.text or "").strip() for each in element.iter(tag))
    return next((text for text in texts if text not in _NOTHING), "")


def _own(element: Element, tag: str) -> str:
    text = element.findtext(tag, "").strip()
    return "" if text in _NOTHING else text


def _attribute(element: Element, path: str, name: str) -> str:
    found = element.find(path)
    return "" if found is None or found.get(name, "") in _NOTHING else found.attrib[name]


def _figure(element: Element, tag: str) -> float:
    try:
        return float(_text(element, tag).replace(",", "") or 0)
    except ValueError:
        return math.nan
