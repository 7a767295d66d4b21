"""The tables of a book that is read from position files. Amounts are in the book's currency."""

from varflow.data.schemas.base import COUNT, DAY, NUMBER, TEXT, table

_DESK = {"series": TEXT, "date": DAY}
_SENSITIVITIES = dict.fromkeys(["delta", "gamma", "vega", "dv01"], NUMBER)

POSITIONS = table(
    "positions",
    **_DESK,
    desk=TEXT,
    position=TEXT,
    symbol=TEXT,
    type=TEXT,
    quantity=NUMBER,
    currency=TEXT,
    value=NUMBER,
    exposure=NUMBER,
    proxy=TEXT,
    proxy_date=DAY,
    price_date=DAY,
    status=TEXT,
    reason=TEXT,
    **_SENSITIVITIES,
    quoted_in=TEXT,
    multiplier=NUMBER,
    coupon=NUMBER,
    frequency=NUMBER,
    maturity=DAY,
    spread=NUMBER,
    right=TEXT,
    strike=NUMBER,
    expiry=DAY,
    volatility=TEXT,
    fixed_volatility=NUMBER,
    dividend_yield=NUMBER,
    style=TEXT,
)
DESKS = table(
    "desks",
    **_DESK,
    book=TEXT,
    parent=TEXT,
    currency=TEXT,
    history_from=DAY,
    positions_date=DAY,
    positions=COUNT,
    unpriced=COUNT,
    value=NUMBER,
    gross=NUMBER,
    proxied_share=NUMBER,
    stale_share=NUMBER,
    **_SENSITIVITIES,
)
VAR_CHANGES = table(
    "var_changes",
    **_DESK,
    previous_date=DAY,
    estimator=TEXT,
    horizon=COUNT,
    holding_method=TEXT,
    level=NUMBER,
    previous_var=NUMBER,
    market=NUMBER,
    trades=NUMBER,
    var=NUMBER,
)
EXCEPTION_DRIVERS = table(
    "exception_drivers",
    **_DESK,
    target_date=DAY,
    dimension=TEXT,
    rank=COUNT,
    name=TEXT,
    pnl=NUMBER,
    move=NUMBER,
)
FACTORS = table("factors", symbol=TEXT, kind=TEXT, currency=TEXT, source=COUNT, last_date=DAY)

BOOK_TABLES = (POSITIONS, DESKS, VAR_CHANGES, EXCEPTION_DRIVERS, FACTORS)
