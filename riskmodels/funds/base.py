"""What every legal rule offers, and the terms of one fund's test under it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import pandas as pd

from varflow.riskmodels.core.errors import InputError

Test = Literal["relative", "absolute"]

LEVEL = 0.99
HORIZON = 20
BACKTEST_DAYS = 250


@dataclass(frozen=True)
class TestTerms:
    """One fund's test, with its rule's defaults filled in.

    `limit` caps the ratio of two VaRs, or the VaR as a share of net assets. `window` is the fewest
    days of history that a VaR may rest on.
    """

    test: Test
    limit: float
    level: float
    horizon: int
    window: int
    warn_at: float
    max_overshootings: int | None


class Breach(NamedTuple):
    """A run of `rows` from a breach up to the next day that is met, which is when it is `cured`."""

    rows: pd.DataFrame
    cured: pd.Timestamp | None

    @property
    def start(self) -> pd.Timestamp:
        return self.rows["date"].iloc[0]

    @property
    def days(self) -> int:
        """The business days that it has lasted."""
        return int(self.rows["days_in_breach"].max())


class Duty(NamedTuple):
    """A report that a breach calls for, and the day `on` which to say so."""

    on: pd.Timestamp
    text: str


class Rule(ABC):
    """A legal VaR test.

    Attributes
    ----------
    name, title
        The rule as the configuration spells it, and as people do.
    shortest_window
        The fewest days of history that it allows.
    max_overshootings
        The most in 250 days that need no report, or None if no count does.
    tests_actual_pnl
        Whether its backtest is of the fund's own gain or loss, where that is given.
    fewest_tenors
        The fewest points that it allows on a yield curve.
    disclosed
        The figures of a period that the fund must publish.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    shortest_window: ClassVar[int]
    max_overshootings: ClassVar[int | None] = None
    tests_actual_pnl: ClassVar[bool] = False
    fewest_tenors: ClassVar[int] = 1
    disclosed: ClassVar[tuple[str, ...]]

    @abstractmethod
    def default_test(self, has_reference: bool) -> Test: ...

    @abstractmethod
    def limit(self, test: Test, level: float, horizon: int) -> float:
        """Return the usual limit."""

    @abstractmethod
    def check(self, terms: TestTerms) -> None:
        """Raise InputError, with the paragraph, for a setting that the rule forbids."""

    def caveats(self, terms: TestTerms) -> Iterator[str]:
        """Yield what must be true of the fund for these terms to be allowed."""
        return iter(())

    def duties(self, breach: Breach) -> Iterator[Duty]:
        """Yield the reports that a breach has come to call for, in order."""
        return iter(())

    def on_return(self, breach: Breach) -> str:
        """Return what is due when a breach is cured, or ""."""
        return ""

    def refusal(self, paragraph: str, demand: str, key: str, value: float) -> InputError:
        return InputError(f"{paragraph} {demand}, and `{key}` is {value:g}")
