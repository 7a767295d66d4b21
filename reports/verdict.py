"""A version in a few sentences, for a place that has room for no table."""

from collections.abc import Iterator

from varflow.reports.digest import Digest
from varflow.reports.figures import amount, period
from varflow.reports.views.funds import tonight
from varflow.riskmodels.core.text import counted

_MOST_QUOTED = 3


def verdict(digest: Digest) -> Iterator[str]:
    """Yield the limits that are not met, and then the headline of each book or first series."""
    for row in tonight(digest).query("status != 'met'").itertuples():
        yield f"{row.series}, {row.name} test: {row.status}: {row.result}."
    for status in ("breached", "unchecked"):
        limits = digest.limits[digest.limits["status"] == status]
        if len(limits):
            first = limits[:_MOST_QUOTED].itertuples()
            quoted = "; ".join(f"{row.series}: {row.reason.rstrip('.')}" for row in first)
            more = "; …" if len(limits) > _MOST_QUOTED else "."
            yield f"{counted(len(limits), 'limit')} {status}: {quoted}{more}"
    if digest.headlines.empty:
        return
    for name in (digest.books or digest.by_importance)[:_MOST_QUOTED]:
        row = digest.headlines.loc[name]
        series = digest.manifest.series[name]
        risk = period(row["horizon"], row["level"], row["holding_method"])
        yield f"{name}: {risk} VaR {amount(row['var'], series)}, ES {amount(row['es'], series)}."
