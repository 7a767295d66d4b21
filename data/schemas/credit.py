"""The tables of a credit book. Amounts are in the book's currency."""

from varflow.data.schemas.base import COUNT, FLAG, NUMBER, TEXT, table

CREDIT = table(
    "credit",
    book=TEXT,
    method=TEXT,
    level=NUMBER,
    var=NUMBER,
    es=NUMBER,
    expected_loss=NUMBER,
    var_low=NUMBER,
    var_high=NUMBER,
    es_low=NUMBER,
    es_high=NUMBER,
    paths=COUNT,
    note=TEXT,
)
DISTRIBUTION = table("credit_distribution", book=TEXT, method=TEXT, probability=NUMBER, loss=NUMBER)
CONTRIBUTIONS = table(
    "credit_contributions",
    book=TEXT,
    method=TEXT,
    level=NUMBER,
    kind=TEXT,
    name=TEXT,
    sector=TEXT,
    ead=NUMBER,
    expected_loss=NUMBER,
    es=NUMBER,
    pooled=FLAG,
)
CONCENTRATION = table(
    "credit_concentration",
    book=TEXT,
    obligors=COUNT,
    ead=NUMBER,
    hhi=NUMBER,
    effective_obligors=NUMBER,
    largest_share=NUMBER,
    top_10_share=NUMBER,
    sector_hhi=NUMBER,
)
SPLIT = table(
    "credit_split",
    book=TEXT,
    threshold=NUMBER,
    chosen=FLAG,
    simulated=COUNT,
    pooled=COUNT,
    pooled_ead=NUMBER,
    level=NUMBER,
    var=NUMBER,
    reference_var=NUMBER,
    error=NUMBER,
    seconds=NUMBER,
)

CREDIT_TABLES = (CREDIT, DISTRIBUTION, CONTRIBUTIONS, CONCENTRATION, SPLIT)
