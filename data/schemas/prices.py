"""The prices, and everything that was odd, dropped or altered in them."""

from varflow.data.schemas.base import DAY, NUMBER, TEXT, alike, table

_SYMBOL = (TEXT, "the name of the price history")

PRICES = table(
    "prices",
    "These are the prices as the run used them, after your corrections. A yield, a curve's tenor "
    "and a volatility are in percent.",
    symbol=_SYMBOL,
    date=(DAY, "the trading day"),
    **alike("open high low close adj_close volume", NUMBER, "as far as the source gave them"),
    kind=(TEXT, "what the figures are, such as `price` or `yield`"),
)
QUALITY = table(
    "quality",
    "Each row is a finding of the checks on prices.",
    symbol=_SYMBOL,
    date=(DAY, "its day; null for a finding about a whole history"),
    problem=(TEXT, "what was found, such as `spike`"),
    action=(TEXT, "what varflow did, or `accepted` if you accepted it"),
    detail=(TEXT, "the finding in words"),
    ratio=(NUMBER, "where it records a split or spin-off, the new shares for each old one"),
    other=(TEXT, "the symbol that a spin-off gives, or the one that a rename replaces"),
)
