"""Currency forwards."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Texts
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.fx import FX
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.base import Instrument, Setting, Stated
from varflow.riskmodels.instruments.terms import (
    EXPIRY,
    NUMBER,
    OPTIONAL,
    STRIKE,
    TEXT,
    Terms,
    shared,
    solved,
)
from varflow.riskmodels.pricers.discounting import Payments
from varflow.riskmodels.pricers.schedules import years_between

_FAR_STRIKE = 1.5


@dataclass(frozen=True, eq=False)
class ForwardTerms(Terms):
    expiry: Dates = shared(EXPIRY, meaning="the day of settlement", default=OPTIONAL)
    strike: Floats = shared(
        STRIKE, meaning="the agreed rate, in the book's currency for one unit", default=OPTIONAL
    )
    implied_strike: Floats = solved(
        NUMBER, "the rate that the stated value of a forward that lacks its terms or curves implies"
    )

    @property
    def is_bare(self) -> Bools:
        """Which are known only by their amount and stated value, and so are not discounted."""
        return ~np.isnan(self.implied_strike)

    def curves(self, currencies: Texts) -> Need:
        return Need(RATE, np.where(self.is_bare, "", currencies), by_currency=True)

    def agreed(self, market: Market) -> Floats:
        """Return the rate. A bare forward whose value is not known is taken as worth nothing."""
        implied = np.where(self.implied_strike > 0, self.implied_strike, market.level(self.fx))
        return np.where(self.is_bare, implied, self.strike)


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

    def complete(self, terms: ForwardTerms, setting: Setting) -> Mapping[str, np.ndarray]:
        curves = RATE.discount_curves(setting.data, setting.home)
        has_curves = np.array([{x.upper(), setting.home} <= curves.keys() for x in terms.symbol])
        is_whole = ~np.isnan(terms.strike) & ~np.isnat(terms.expiry) & has_curves
        lacking = setting.priced & ~is_whole & ~terms.is_bare
        return {
            "implied_strike": np.where(lacking, np.nan_to_num(terms.strike), terms.implied_strike)
        }

    def errors(self, terms: ForwardTerms) -> Mapping[str, Bools]:
        return {
            "a forward needs an `expiry`, the day of settlement, or a `market_value`": (
                np.isnat(terms.expiry) & ~terms.is_bare
            ),
            "a forward needs a `strike` above zero, or a `market_value`": (
                (terms.strike <= 0) | (np.isnan(terms.strike) & ~terms.is_bare)
            ),
        }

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
            "it lacks a `strike`, an `expiry` or a curve, so it is held at its stated value, with "
            "the risk of its currency and none of rates": terms.is_bare,
        }

    def needs(self, terms: ForwardTerms, home: str) -> list[Need]:
        return [terms.fx, terms.curves(terms.currency), terms.curves(TEXT.array(len(terms), home))]

    def calibrate(self, terms: ForwardTerms, market: Market, stated: Stated) -> ForwardTerms:
        implied = market.level(terms.fx) - stated.value / terms.multiplier
        return replace(terms, implied_strike=np.where(terms.is_bare, implied, np.nan))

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
        return settles * terms.multiplier * (market.level(terms.fx) - terms.agreed(market))

    def quote(self, terms: ForwardTerms, market: Market) -> Floats:
        """Return the forward rate: the strike at which the position would be worth nothing."""
        received, given = _legs(terms, market).values.reshape(2, -1)
        with np.errstate(invalid="ignore"):
            return np.where(terms.is_bare, np.nan, -terms.strike * received / given)


def _legs(terms: ForwardTerms, market: Market) -> Payments:
    """Return what each forward receives, and then what each pays."""
    count = len(terms)
    currencies = np.append(terms.currency, TEXT.array(count, market.factors.currency))
    owner = np.tile(np.arange(count), 2)
    is_open = ~(terms.expiry <= market.date)[owner]
    times = np.where(terms.is_bare, 0, np.fmax(years_between(market.date, terms.expiry), 0))[owner]
    amounts = np.append(terms.multiplier, -terms.multiplier * terms.agreed(market)) * is_open
    discounted = np.where(terms.is_bare[owner], "", currencies)
    rates = market.lookup(Need(RATE, discounted, by_currency=True), times)
    fx = market.factors.columns(Need(FX, currencies))
    return Payments(count, owner, times, amounts, fx, rates)
