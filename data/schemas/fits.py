"""The marginal models' daily fits, and the statistics that judge them."""

from varflow.data.schemas.base import COUNT, DAY, NUMBER, TEXT, alike, table

_MODEL = (TEXT, "such as `AR(1)-GARCH-t`; for `auto`, that day's choice")

FITS = table(
    "fits",
    "Each row is one day's fit of a model.",
    series=TEXT,
    date=DAY,
    estimator=TEXT,
    model=_MODEL,
    parameters=(TEXT, "JSON, by arch's names, for returns in percent"),
    **alike("loglik bic", NUMBER, "as arch reports them for returns in percent"),
    sigma=(NUMBER, "tomorrow's volatility as a decimal; for a portfolio, of its gross exposure"),
    **alike("status reason", TEXT, "`ok`, or `fallback` and why"),
)
DIAGNOSTICS = table(
    "diagnostics",
    "Each row is a statistic of a model's last fit or, with a null `estimator`, of the series.",
    series=TEXT,
    date=DAY,
    estimator=TEXT,
    model=_MODEL,
    n=(COUNT, "the size of the sample"),
    statistic=(TEXT, "a parameter, a moment or a test"),
    **alike("value std_error p_value", NUMBER, "its figures, as far as it has them"),
)
