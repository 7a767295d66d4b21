"""The prices, and everything that was odd, dropped or altered in them."""

from varflow.data.schemas.base import DAY, NUMBER, TEXT, table

PRICES = table(
    "prices",
    symbol=TEXT,
    date=DAY,
    open=NUMBER,
    high=NUMBER,
    low=NUMBER,
    close=NUMBER,
    adj_close=NUMBER,
    volume=NUMBER,
    kind=TEXT,
)
QUALITY = table("quality", symbol=TEXT, date=DAY, problem=TEXT, action=TEXT, detail=TEXT)
