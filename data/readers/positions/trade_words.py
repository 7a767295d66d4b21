"""The headers and words of lists of transactions."""

import re
from enum import Enum
from functools import lru_cache

from varflow.data.readers.prices.vocabulary import normalised


class Kind(Enum):
    """What a row does to a holding, with the words that say so."""

    REINVESTED = r"(div\w* )?re-?invest\w*|drip"
    NEW_SHARES = (
        r"(stock |reverse |forward )?split|spl|spr|stock (div\w*|distribution)|sdiv|^distribution"
        r"|bonus"
    )
    CASH = (
        r"\w?div|dividend\w*|interests?|fees?|tax(es)?|((long|short)[ -]term )?cap(ital)? gains?"
        r"|coupon|sweep|forex|lending|slip|cash in lieu|return of capital|transfer from .* to"
        r"|utdelning|ausschüttung|配当金?|分配金"
    )
    BUY = (
        r"buy|bought|bot|^b$|bto|btc|^bc$|cover|purchased?|^long$"
        r"|kauf|koop|aankoop|achat|compra|acquisto|köp|\w*買\w*"
    )
    SELL = (
        r"sell|sold|sld|^ss?$|sto|stc|short|sale|redemption"
        r"|verkauf|verkoop|vente|vend(it)?a|venta|sälj|\w*売\w*"
    )
    ENDED = r"expir\w+|assign\w+|exercis\w+|oexp|oasgn|oexcs"
    RECEIVED = (
        r"transfer(red)? in|received?|rec|vest(ed|ing)?|acati|soff|deposit|stock plan activity"
    )
    DELIVERED = r"transfer(red)? out|deliver(ed)?|acato|withdrawal"
    SIGNED = (
        r"transfer\w*|journal\w*|spin[ -]?off|merger|mrgs|sxch|conv(ersion)?|name change|exchange"
        r"|^trade$"
    )


_WORDS = re.compile("(?i)" + "|".join(rf"(?P<{each.name}>\b(?:{each.value})\b)" for each in Kind))


@lru_cache(maxsize=10_000)
def kind_of(action: str) -> Kind | None:
    """Return what the first telling word means. A company's name may follow it."""
    found = _WORDS.search(action.replace("_", " "))
    return Kind[str(found.lastgroup)] if found else None


def says_traded(action: str) -> bool:
    """Whether a cell says bought or sold, in a word that is not also said of a position."""
    found = _WORDS.search(action.replace("_", " "))
    is_side = kind_of(action) in (Kind.BUY, Kind.SELL)
    return bool(is_side and found and found[0].lower() not in ("long", "short", "s", "sale"))


_HEADERS = {
    "date": """trade_date transaction_date activity_date execution_date run_date date date_time
        time trade_time order_execution_time filled_time 約定日""",
    "action": """action transaction_type trade_type trans_code buy_sell b_s side trade_side
        transaction activity_type activity operation direction type 取引 売買区分""",
    "quantity": "filled filled_quantity filled_qty",
    "price": """avg_price trade_price t_price execution_price price_share price_per_share
        unit_price""",
    "status": "status order_status",
}
TRADE_HEADERS = {field: tuple(map(normalised, names.split())) for field, names in _HEADERS.items()}
_ONLY_OF_TRADES = """action transaction_type trade_type trans_code transaction trade_id order_id
    trade_price execution_price"""
ONLY_OF_TRADES = frozenset(map(normalised, _ONLY_OF_TRADES.split()))

CANCELLED = re.compile(r"(?i)^cancel|\b(buy|sell) cancel|\(ca\.\)")
MONEY_FUND = re.compile(r"^[A-Z]{3}XX$")  # as Nasdaq names them
UNFILLED = re.compile(r"(?i)cancel|reject|fail|pending|^open$")
OF_AN_OPTION = re.compile(
    r"(?i)(to (open|close)|\b[bs]t[oc]\b|(opening|closing) transaction).*\b(call|put)\b"
)
