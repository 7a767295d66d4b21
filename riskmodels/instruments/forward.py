"""Currency forwards."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.fx import FX
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.base import Instrument
from varflow.riskmodels.instruments.terms import EXPIRY, STRIKE, TEXT, Terms, shared
from varflow.riskmodels.pricers.discounting import Payments
from varflow.riskmodels.pricers.schedules import years_between

_FAR_STRIKE = 1.5


@dataclass(frozen=True, eq=False)
class ForwardTerms(Terms):
    expiry: Dates = shared(EXPIRY, meaning="the day of settlement")
    strike: Floats = shared(STRIKE, meaning="the agreed rate, in the book's currency for one unit")


class Forward(Instrument[ForwardTerms]):
    """A purchase of the currency `symbol` at `expiry`, for `strike` of the book's each.

    Each of the two legs is discounted on its own currency's curve.
    """

    name = "forward"
    aliases = ("forwards", "fx_forward", "currency_forward")
    terms = ForwardTerms
    example = {
        "symbol": "EUR",
        "quantity": -80_000,
        "strike": 1.12,
        "expiry": "2025-03-19",
    }
    symbol_kind = FX
    # It is worth next to nothing, so the units that its value fixed would be noise.
    sized_by = ("quantity",)
    value_column = ""

    def errors(self, terms: ForwardTerms) -> Mapping[str, Bools]:
        return {"a forward needs a `strike` above zero": terms.strike <= 0}

    def warnings(self, terms: ForwardTerms, market: Market) -> Mapping[str, Bools]:
        home = market.factors.currency
        ratio = terms.strike / market.level(terms.fx)
        return {
            f"the `strike` is far from the exchange rate: give it in {home} for one unit": (
                np.maximum(ratio, 1 / ratio) > _FAR_STRIKE
            ),
            f"a forward's `symbol` is the other currency, and not the book's {home}": (
                terms.currency == home
            ),
        }

    def needs(self, terms: ForwardTerms, home: str) -> list[Need]:
        return [
            terms.fx,
            terms.discount,
            Need(RATE, TEXT.array(len(terms), home), by_currency=True),
        ]

    def end_date(self, terms: ForwardTerms) -> Dates:
        return terms.expiry

    def value(self, terms: ForwardTerms, market: Market) -> Floats:
        return _legs(terms, market).value()

    def exposure(self, terms: ForwardTerms, market: Market) -> Floats:
        return _legs(terms, market).values[: len(terms)]

    def pnl(self, terms: ForwardTerms, market: Market, moves: Moves) -> Floats:
        return _legs(terms, market).pnl(moves)

    def sensitivities(self, terms: ForwardTerms, market: Market) -> Mapping[str, Floats]:
        legs = _legs(terms, market)
        return {"delta": legs.values[: len(terms)], "dv01": legs.dv01()}

    def cash_received(self, terms: ForwardTerms, market: Market, until: np.datetime64) -> Floats:
        settles = (terms.expiry > market.date) & (terms.expiry <= until)
        return settles * terms.multiplier * (market.level(terms.fx) - terms.strike)

    def quote(self, terms: ForwardTerms, market: Market) -> Floats:
        """Return the forward rate: the strike at which the position would be worth nothing."""
        received, given = _legs(terms, market).values.reshape(2, -1)
        with np.errstate(invalid="ignore"):
            return -terms.strike * received / given


def _legs(terms: ForwardTerms, market: Market) -> Payments:
    """Return what each forward receives, and then what each pays."""
    count = len(terms)
    currencies = np.append(terms.currency, TEXT.array(count, market.factors.currency))
    owner = np.tile(np.arange(count), 2)
    times = np.maximum(years_between(market.date, terms.expiry), 0)[owner]
    amounts = np.append(terms.multiplier, -terms.multiplier * terms.strike) * (times > 0)
    rates = market.lookup(Need(RATE, currencies, by_currency=True), times)
    fx = market.factors.columns(Need(FX, currencies))
    return Payments(count, owner, times, amounts, fx, rates)
