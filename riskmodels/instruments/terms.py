"""How an instrument declares its terms. The reader, the tables and the errors follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from varflow.riskmodels.core.numerics import Bools, Floats, Texts
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.data import NO_DATE
from varflow.riskmodels.factors.fx import FX
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.rate import RATE

REQUIRED: Any = object()
OPTIONAL: Any = object()


@dataclass(frozen=True, eq=False)
class Unit:
    """What a term's values are. They stay in the position file's units, so 5% is 5.

    `words` has the meaning of each word that a choice accepts.
    """

    name: str
    blank: Any = np.nan
    words: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_text(self) -> bool:
        return isinstance(self.blank, str)

    def array(self, count: int, values: Any = None) -> np.ndarray:
        """Return a column of this unit, from one value or many. It is blank by default."""
        dtype = object if self.is_text else np.asarray(self.blank).dtype
        return np.full(count, self.blank if values is None else values, dtype)

    def blanks(self, values: np.ndarray) -> Bools:
        return np.asarray(values == "" if self.is_text else pd.isna(values))


TEXT = Unit("text", "")
WORD = Unit("word", "")  # read in lower case
NUMBER = Unit("number")
PERCENT = Unit("percent")
BASIS_POINTS = Unit("basis points")
QUOTE = Unit("price")  # written in the unit of the symbol's quotes, and valued in pounds, not pence
DATE = Unit("date", NO_DATE)


def choice(*words: str, **synonyms: str) -> Unit:
    """Return the unit of a term that is one of some words: choice("call", "put", c="call")."""
    return Unit(" or ".join(words), "", {word: word for word in words} | synonyms)


@dataclass(frozen=True)
class Term:
    """One term of a security. Its name is that of the field that declares it.

    Attributes
    ----------
    unit
        What its values are. Instruments that share a term's name must share its unit.
    meaning
        What it is, for errors and the manual.
    headers
        Its other spellings in position files.
    default
        The value of a blank, or REQUIRED, or OPTIONAL for one that stays blank.
    in_label
        Whether it is part of a position's name.
    solved
        Whether `Instrument.calibrate` finds it from the stated price. No file gives such a term.
    in_key
        Whether it is part of the published key. A label such as a rating is not, since files that
        were published with the column unread must keep their keys.
    """

    unit: Unit
    meaning: str
    headers: tuple[str, ...] = ()
    default: Any = REQUIRED
    in_label: bool = False
    solved: bool = False
    in_key: bool = True


def term(unit: Unit, meaning: str, **details: Any) -> Any:
    """Declare a field of a `Terms` class. The arguments are those of `Term`."""
    return shared(Term(unit, meaning, **details))


def shared(known: Term, **changes: Any) -> Any:
    """Declare a field as a term that other instruments have too."""
    return field(metadata={"term": replace(known, **changes)})


def solved(unit: Unit, meaning: str) -> Any:
    """Declare a figure that is found from the stated price, and is NaN where there is none."""
    return term(unit, meaning, default=OPTIONAL, solved=True)


MATURITY = Term(DATE, "the day of its last payment", ("maturity_date",), in_label=True)
EXPIRY = Term(
    DATE,
    "the day on which it ends",
    ("expiry_date", "expiration", "expiration_date"),
    in_label=True,
)
STRIKE = Term(QUOTE, "the agreed price", ("strike_price",), in_label=True)
STYLE = Term(
    WORD,
    "what the file says of early exercise or calls",
    ("exercise", "exercise_style", "option_style"),
    OPTIONAL,
)
UNIT_VALUE = Term(
    NUMBER,
    "the part of one unit's stated value that no model explains, in its own currency",
    default=OPTIONAL,
    solved=True,
)


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms that every security has, as arrays with an entry for each security.

    By the time that an instrument sees them, `currency` is filled in and is no minor unit.
    """

    symbol: Texts = term(TEXT, "the price, currency or curve that it is on", default=OPTIONAL)
    currency: Texts = term(TEXT, "its own currency", default=OPTIONAL)
    multiplier: Floats = term(
        NUMBER,
        "the units of the symbol in one unit held",
        headers=("mult", "contract_size", "contract_multiplier", "point_value"),
        default=1.0,
    )
    proxy: Texts = term(TEXT, "the symbol whose moves stand in for its own", default=OPTIONAL)

    @classmethod
    @cache
    def declared(cls) -> Mapping[str, Term]:
        """Return the terms by name."""
        return {each.name: each.metadata["term"] for each in fields(cls)}

    def __len__(self) -> int:
        return len(self.symbol)

    @property
    def price(self) -> Need:
        """The price that `symbol` names."""
        return Need(PRICE, self.symbol, self.proxy)

    @property
    def fx(self) -> Need:
        """The value of its currency in the book's."""
        return Need(FX, self.currency)

    @property
    def discount(self) -> Need:
        """The curve that discounts its currency."""
        return Need(RATE, self.currency, by_currency=True)
