"""The tables of a credit book. Amounts are in the book's currency."""

from varflow.data.schemas.base import COUNT, FLAG, NUMBER, TEXT, alike, table

_METHOD = (TEXT, "the simulation or approximation")

CREDIT = table(
    "credit",
    "Each row is a loan book's risk by one method.",
    book=TEXT,
    method=_METHOD,
    level=NUMBER,
    var=NUMBER,
    es=NUMBER,
    expected_loss=(NUMBER, "Σ EAD·LGD·PD, computed exactly"),
    **alike("var_low var_high es_low es_high", NUMBER, "95% intervals for sampling error alone"),
    paths=(COUNT, "the years simulated; null, like the intervals, for an approximation"),
    note=TEXT,
)
DISTRIBUTION = table(
    "credit_distribution",
    "This traces the whole distribution of each simulated loss.",
    book=TEXT,
    method=_METHOD,
    **alike("probability loss", NUMBER, "a probability, and the loss not exceeded with it"),
)
CONTRIBUTIONS = table(
    "credit_contributions",
    "This says where each simulated ES comes from.",
    book=TEXT,
    method=_METHOD,
    level=NUMBER,
    kind=(TEXT, "`obligor` or `sector`; the rows of each kind sum to the book's ES"),
    **alike("name sector", TEXT, "its name, and its sector"),
    **alike("ead expected_loss", NUMBER, "its exposure and expected loss"),
    es=(NUMBER, "its mean loss on the paths in the tail"),
    pooled=(FLAG, "whether `split` leaves the obligor out of the simulation"),
)
CONCENTRATION = table(
    "credit_concentration",
    "This says how concentrated each loan book is.",
    book=TEXT,
    obligors=(COUNT, "the number of obligors"),
    ead=(NUMBER, "their total exposure"),
    hhi=(NUMBER, "the Herfindahl index, which is the sum of the squared exposure shares"),
    effective_obligors=(NUMBER, "its inverse: so many equal loans would be as concentrated"),
    **alike("largest_share top_10_share", NUMBER, "the shares of the largest one and ten"),
    sector_hhi=(NUMBER, "the same index over sectors"),
)
SPLIT = table(
    "credit_split",
    "This compares thresholds for the `split` method.",
    book=TEXT,
    threshold=(NUMBER, "the threshold tried"),
    chosen=(FLAG, "whether it is the configured one"),
    **alike("simulated pooled", COUNT, "the number of obligors treated in each way"),
    pooled_ead=(NUMBER, "the exposure of the pooled ones"),
    level=NUMBER,
    var=NUMBER,
    **alike("reference_var error", NUMBER, "the VaR of `skip`, and the relative error against it"),
    seconds=(NUMBER, "the time taken"),
)

CREDIT_TABLES = (CREDIT, DISTRIBUTION, CONTRIBUTIONS, CONCENTRATION, SPLIT)
