"""The tables that describe a portfolio on the as-of date. Amounts are in currency."""

from varflow.data.schemas.base import COUNT, DAY, NUMBER, TEXT, table

_BOOK = {"series": TEXT, "date": DAY}

COPULAS = table(
    "copulas",
    **_BOOK,
    family=TEXT,
    margins=TEXT,
    theta=NUMBER,
    std_error=NUMBER,
    nu=NUMBER,
    nu_std_error=NUMBER,
    loglik=NUMBER,
    aic=NUMBER,
    level=NUMBER,
    tail_distance=NUMBER,
    ccvar=NUMBER,
    ccvar_error=NUMBER,
    mcvar=NUMBER,
    note=TEXT,
)
AGGREGATION = table(
    "aggregation",
    **_BOOK,
    level=NUMBER,
    rule=TEXT,
    correlation=NUMBER,
    correlation_error=NUMBER,
    var=NUMBER,
    var_error=NUMBER,
    undiversified_var=NUMBER,
)
STANDALONE = table(
    "standalone",
    **_BOOK,
    position=TEXT,
    amount=NUMBER,
    horizon=COUNT,
    level=NUMBER,
    var=NUMBER,
    var_error=NUMBER,
)
CONTRIBUTIONS = table(
    "contributions",
    **_BOOK,
    estimator=TEXT,
    level=NUMBER,
    position=TEXT,
    amount=NUMBER,
    var=NUMBER,
    es=NUMBER,
    var_share=NUMBER,
    es_share=NUMBER,
    desk=TEXT,
    currency=TEXT,
)
WORST_LOSSES = table(
    "worst_losses",
    **_BOOK,
    horizon=COUNT,
    rank=COUNT,
    first_date=DAY,
    last_date=DAY,
    loss=NUMBER,
    worst_position=TEXT,
    worst_position_loss=NUMBER,
)

PORTFOLIO_TABLES = (COPULAS, AGGREGATION, STANDALONE, CONTRIBUTIONS, WORST_LOSSES)
