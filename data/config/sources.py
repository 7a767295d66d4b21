"""Where prices come from, and the options that settle what a file leaves ambiguous."""

import codecs
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, field_validator, model_validator

from varflow.data.config.base import Name, Section
from varflow.data.config.downloads import DownloadOptions
from varflow.data.config.factors import FactorOptions
from varflow.data.config.locations import Location
from varflow.data.market.exchanges import schedule_of
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.factors.base import FactorKind, QuoteRules
from varflow.riskmodels.factors.fx import FX
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.registry import BY_SOURCE_KIND

SOURCE_KINDS: Mapping[str, FactorKind | None] = {
    "price": PRICE,
    "yield": None,
    "return": PRICE,
    **BY_SOURCE_KIND,
}
"""The kind of risk factor that each kind of source gives. A yield gives none."""
QUOTE_RULES: Mapping[str, QuoteRules] = {
    **{name: kind.quotes for name, kind in BY_SOURCE_KIND.items()},
    "yield": QuoteRules(percent=True, signed=True),
    "return": QuoteRules(),
}
if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[tuple(SOURCE_KINDS)]
Units = Literal["decimal", "percent", "log", "log_percent", "gross"]
DateOrder = Literal["ymd", "dmy", "mdy"]
Decimal = Literal[".", ","]

FIELDS: tuple[str, ...] = ("date", "symbol", "open", "high", "low", "close", "adj_close", "volume")
FIELDS += ("return", "previous_close", "factor", "split", "dividend")


class ReadOptions(Section):
    encoding: str | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            return encoding and b"".decode(codecs.lookup(encoding).name) + encoding
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or cp932") from None


class PriceOptions(ReadOptions):
    symbol: Name | None = None
    kind: Kind | None = None
    units: Units | None = None
    column: Name | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    shift_days: int | None = Field(default=None, ge=-1, le=1)

    @field_validator("columns")
    @classmethod
    def _known_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        for field in columns:
            if field not in FIELDS:
                raise InputError(unknown("field", field, FIELDS))
        return columns

    @model_validator(mode="after")
    def _units_are_of_returns(self) -> Self:
        if self.units is not None and self.kind not in (None, "return"):
            raise InputError(f'`units` is for kind = "return", not {self.kind!r}')
        return self


class Source(PriceOptions, DownloadOptions, FactorOptions):
    """A `[[sources]]` table: one file, pattern, query or download."""

    path: Location | None = None
    replace: bool = False
    calendar: Name | None = None
    stale_after: int | None = Field(default=None, ge=0)

    @field_validator("calendar")
    @classmethod
    def _known_calendar(cls, calendar: str | None) -> str | None:
        if calendar is not None:
            calendar = calendar if calendar == "us_futures" else calendar.upper()
            schedule_of(calendar)
        return calendar

    @property
    def quotes(self) -> QuoteRules:
        """How its files are read, as far as its keys say."""
        return (
            FX.quotes
            if not self.kind and (self.base or self.pair)
            else QUOTE_RULES[self.kind or "price"]
        )

    @property
    def is_download(self) -> bool:
        """Whether a vendor keeps it up to the minute, so that it is judged by the clock."""
        return self.path is None

    def by_ticker(self) -> list[Self]:
        """Return a source for each ticker of a list, and any other source as it is."""
        if not isinstance(self.yahoo, tuple):
            return [self]
        return [self.model_copy(update={"yahoo": each}) for each in dict.fromkeys(self.yahoo)]

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if sum(each is not None for each in (self.path, self.url, self.yahoo, self.public)) != 1:
            raise InputError("give exactly one of path, url, yahoo, public and query")
        if len(self.by_ticker()) > 1 and (self.symbol or self.pair):
            raise InputError("`symbol` and `pair` name one series, and `yahoo` lists several")
        if self.replace and self.path is None:
            raise InputError("`replace` is for files: a download never erases the stored history")
        return self
