"""The tables of a book that is read from position files. Amounts are in the book's currency."""

from varflow.data.schemas.base import COUNT, DAY, NUMBER, TEXT, Column, alike, table
from varflow.riskmodels.books.identity import KEY_FIELDS
from varflow.riskmodels.instruments.registry import SENSITIVITIES, TERMS
from varflow.riskmodels.instruments.securities import LABELS
from varflow.riskmodels.instruments.terms import DATE, Term

_DESK = {"series": TEXT, "date": DAY}
_SENSITIVITIES = alike(" ".join(SENSITIVITIES), NUMBER, "as in `sensitivities`")
_FIRST_SENSITIVITIES = ("delta", "gamma", "vega", "dv01")
_OWN_MEANING = ("symbol", "currency", "proxy")


def _term_column(term: Term) -> Column:
    kind = TEXT if term.unit.is_text else DAY if term.unit is DATE else NUMBER
    return kind, term.meaning if term.solved else "its [terms](instruments.md), with their defaults"


_TERMS = {name: _term_column(term) for name, term in TERMS.items() if name not in _OWN_MEANING}
_LABELS = [name for name in LABELS if name not in TERMS]
POSITIONS = table(
    "positions",
    "Each position on the last day is listed once, under the book's own series.",
    **_DESK,
    desk=(TEXT, "the desk that holds it"),
    position=(TEXT, "its name in other tables: the symbol, with its terms or desk if need be"),
    **alike("symbol type", TEXT, "as in the position file"),
    quantity=(NUMBER, "the units held, with an amount turned into units"),
    currency=(TEXT, "its own currency"),
    value=(NUMBER, "its value in the book's currency; a future's is its notional"),
    exposure=(NUMBER, "the amount at stake: the value, or a derivative's notional"),
    proxy=(TEXT, "the symbol whose moves stand in just before its first price"),
    proxy_date=(DAY, "the day on which varflow chose the proxy; null if the file names it"),
    price_date=(DAY, "the date of the price that values it"),
    status=(TEXT, "`ok`, `carried` on a closed market, `stale`, `proxied`, `stand_in`, `unpriced`"),
    reason=(TEXT, "why, with the file and row of an unpriced position, or why one stands in"),
    **{name: _SENSITIVITIES[name] for name in _FIRST_SENSITIVITIES},
    quoted_in=(TEXT, "the unit of its price, such as `GBp`"),
    # Released columns keep their places, so whatever the registries have gained comes last.
    **{name: _TERMS[name] for name in KEY_FIELDS if name in _TERMS},
    id=(TEXT, "its ISIN or CUSIP"),
    **{name: each for name, each in _SENSITIVITIES.items() if name not in _FIRST_SENSITIVITIES},
    **{name: each for name, each in _TERMS.items() if name not in KEY_FIELDS},
    **dict.fromkeys(_LABELS, (TEXT, "as the position or securities file has it")),
    labels=(TEXT, "the securities file's other columns, as a JSON object"),
    written_symbol=(TEXT, "what its row has, if `symbol` is another spelling of that"),
)
DESKS = table(
    "desks",
    "Each row describes a book or desk on the last day.",
    **_DESK,
    book=TEXT,
    parent=(TEXT, "the series above it"),
    currency=(TEXT, "the currency of its figures"),
    history_from=(DAY, "the first day of market moves"),
    positions_date=(DAY, "the date of the positions in force"),
    **alike("positions unpriced", COUNT, "how many it holds, and how many could not be valued"),
    **alike("value gross", NUMBER, "the sum of their values, and of their exposures' sizes"),
    proxied_share=(NUMBER, "the share of `gross` that lacks its own moves in the longest window"),
    stale_share=(NUMBER, "the share of `gross` that has stopped pricing"),
    **_SENSITIVITIES,
    stand_in_share=(NUMBER, "the share of `gross` that stand-ins hold"),
)
RECONCILIATION = table(
    "reconciliation",
    "Each row sets a book's value beside the one that its files state for a date.",
    series=TEXT,
    date=(DAY, "the date of the positions"),
    stated_value=(NUMBER, "the file's total, or the sum of its rows' values"),
    value=(NUMBER, "ours, with accrued interest and futures counted as the file counts them"),
    difference=(NUMBER, "`value` less `stated_value`"),
    status=(TEXT, "`reconciled`, `differs` by over 1% of `gross`, or `not_stated`"),
    gross=(NUMBER, "the sum of the sizes of the rows' exposures"),
    price_date=(DAY, "the close that values its shares: the day before, if the file has that"),
)
VAR_CHANGES = table(
    "var_changes",
    "This says why a desk's headline VaR moved: `previous_var` + `market` + `trades` = `var`.",
    **_DESK,
    previous_date=(DAY, "the day before"),
    estimator=TEXT,
    horizon=COUNT,
    holding_method=TEXT,
    level=NUMBER,
    previous_var=(NUMBER, "that day's VaR"),
    market=(NUMBER, "the change for that day's units, from new prices and a new day in the sample"),
    trades=(NUMBER, "the rest of the change"),
    var=NUMBER,
)
EXCEPTION_DRIVERS = table(
    "exception_drivers",
    "This says what made each of a portfolio's hypothetical exceptions in `traffic_lights`.",
    **_DESK,
    target_date=DAY,
    dimension=(TEXT, "`position` or `factor`; the rows of each sum to the outcome"),
    rank=(COUNT, "1 to 5 for those that lost most, and null for `others`"),
    name=(TEXT, "the position or factor"),
    pnl=(NUMBER, "its P&L. A factor's is of its move alone, and joint effects are in `others`"),
    move=(NUMBER, "a factor's relative change; null for a curve"),
)
POSITION_SOURCES = table(
    "position_sources",
    "These are the stored series that value each position on the last day.",
    series=TEXT,
    **alike("desk position", TEXT, "as in `positions`"),
    symbol=(TEXT, "a price, proxy, exchange rate, tenor or other series that it depends on"),
)
GROUPS = table(
    "groups",
    "These are a desk's exposure and `contributions`, summed by each label of its securities.",
    **_DESK,
    label=(TEXT, "such as `sector`, `country` or `rating`"),
    name=(TEXT, "the group; null for the securities that lack this label"),
    **alike("exposure gross", NUMBER, "the sum of their exposures, and of those exposures' sizes"),
    estimator=TEXT,
    level=NUMBER,
    **alike("var es", NUMBER, "their part of the one-day figure"),
    **alike("var_share es_share", NUMBER, "that part as a share of the whole"),
)
FACTORS = table(
    "factors",
    "These are the symbols that books may hold, from which `whatif` knows their currencies.",
    **alike("symbol kind currency", TEXT, "as its source states them"),
    source=(COUNT, "that source's place in the configuration, from 1"),
    last_date=(DAY, "the date of its last price"),
)

BOOK_TABLES = (
    POSITIONS,
    POSITION_SOURCES,
    DESKS,
    RECONCILIATION,
    VAR_CHANGES,
    EXCEPTION_DRIVERS,
    GROUPS,
    FACTORS,
)
