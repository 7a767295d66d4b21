"""The marginal models' daily fits, and the statistics that judge them."""

from varflow.data.schemas.base import COUNT, DAY, NUMBER, TEXT, table

FITS = table(
    "fits",
    series=TEXT,
    date=DAY,
    estimator=TEXT,
    model=TEXT,
    parameters=TEXT,
    loglik=NUMBER,
    bic=NUMBER,
    sigma=NUMBER,
    status=TEXT,
    reason=TEXT,
)
DIAGNOSTICS = table(
    "diagnostics",
    series=TEXT,
    date=DAY,
    estimator=TEXT,
    model=TEXT,
    n=COUNT,
    statistic=TEXT,
    value=NUMBER,
    std_error=NUMBER,
    p_value=NUMBER,
)
