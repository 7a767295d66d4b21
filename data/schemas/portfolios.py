"""The tables that describe a portfolio on the as-of date. Amounts are in currency."""

from varflow.data.schemas.base import COUNT, DAY, NUMBER, TEXT, alike, table

_BOOK = {"series": TEXT, "date": DAY}

COPULAS = table(
    "copulas",
    "Every copula family is fitted to a portfolio on the last day.",
    **_BOOK,
    **alike("family margins", TEXT, "the family, under `normal`, `t` or `skewt` margins"),
    theta=(NUMBER, "θ, or the mean correlation between pairs"),
    std_error=(NUMBER, "its error if the margins were known; null at a limit of the range"),
    **alike("nu nu_std_error", NUMBER, "the t copula's degrees of freedom, and their error"),
    **alike("loglik aic", NUMBER, "of the copula alone, so compare under the same margins"),
    level=NUMBER,
    tail_distance=(NUMBER, "the RMS of C(t, …, t) less the empirical copula, from `level` to 1"),
    **alike("ccvar ccvar_error mcvar", NUMBER, "one-day CCVaR, its sampling error, and MCVaR"),
    note=TEXT,
)
AGGREGATION = table(
    "aggregation",
    "Each row is one VaR for constant amounts that are held for different horizons.",
    **_BOOK,
    level=NUMBER,
    rule=(TEXT, "the rule that gives the correlation"),
    correlation=(NUMBER, "ρ̂; with over two positions, its mean over pairs weighted by Vᵢ·Vⱼ"),
    correlation_error=(NUMBER, "its sampling error, under `simulation`"),
    var=NUMBER,
    var_error=NUMBER,
    undiversified_var=(NUMBER, "the sum of the VaRs in `standalone`"),
)
STANDALONE = table(
    "standalone",
    "Each row is the VaR of one constant amount over its own horizon.",
    **_BOOK,
    position=(TEXT, "the symbol, with its place in the list if it is held twice: `US5Y #2`"),
    amount=(NUMBER, "its value"),
    horizon=COUNT,
    level=NUMBER,
    var=NUMBER,
    var_error=NUMBER,
)
CONTRIBUTIONS = table(
    "contributions",
    "Each row is a position's part of a portfolio's one-day risk on the last day.",
    **_BOOK,
    estimator=TEXT,
    level=NUMBER,
    position=(TEXT, "the position's name"),
    amount=(NUMBER, "its value"),
    **alike("var es", NUMBER, "its parts, which sum to the forecast; a hedge's are negative"),
    **alike("var_share es_share", NUMBER, "the same as shares of the total"),
    **alike("desk currency", TEXT, "its desk and own currency; null for constant amounts"),
    method=(
        TEXT,
        "`exact` for the forecast's own slopes; `smoothed` if the VaR's are averaged over nearby "
        "scenarios; `differences` if the model is refitted with each position a little larger and "
        "smaller; `approximate` if a simpler model stands in for the estimator",
    ),
)
WORST_LOSSES = table(
    "worst_losses",
    "These are a portfolio's ten worst days, and its ten worst weeks that do not overlap.",
    **_BOOK,
    **alike("horizon rank", COUNT, "1 or 5 days, and the place from the worst"),
    **alike("first_date last_date", DAY, "the days of the loss"),
    loss=(NUMBER, "what today's positions would have lost"),
    worst_position=(TEXT, "the position that loses most"),
    worst_position_loss=(NUMBER, "its loss"),
)

PORTFOLIO_TABLES = (COPULAS, AGGREGATION, STANDALONE, CONTRIBUTIONS, WORST_LOSSES)
