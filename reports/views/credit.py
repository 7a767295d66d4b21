"""The credit books' risk, and who it comes from."""

import pandas as pd

from varflow.reports.digest import Digest
from varflow.reports.views import view as v
from varflow.reports.views.view import Column, View

_BOOK = Column("series", "Book", v.SERIES)
_MOST_NAMED = 100


def credit_table(digest: Digest, name: str) -> pd.DataFrame:
    """With its `book` called `series`, as in every other view."""
    return digest.table(name).rename(columns={"book": "series"})


def credit_risk(digest: Digest) -> View:
    rows = credit_table(digest, "credit").sort_values("level", ascending=False, kind="stable")
    columns = [
        _BOOK,
        Column("level", "Level", v.LEVEL),
        Column("method", "Method"),
        Column("var", "VaR", v.MONEY),
        Column("var_low", "From", v.MONEY),
        Column("var_high", "To", v.MONEY),
        Column("es", "ES", v.MONEY),
        Column("expected_loss", "Expected loss", v.MONEY),
        Column("paths", "Paths", v.COUNT),
        Column("note", "Note"),
    ]
    note = "From and to are the ends of a simulated VaR's 95% interval."
    return View("Credit risk", "Credit VaR and ES over the PDs' horizon", columns, rows, note)


def credit_books(digest: Digest) -> View:
    """Each book at its highest level, by its first method."""
    first = credit_risk(digest).rows.drop_duplicates("series")
    columns = [
        _BOOK,
        Column("level", "Level", v.LEVEL),
        Column("method", "Method"),
        Column("var", "VaR", v.MONEY),
        Column("es", "ES", v.MONEY),
        Column("expected_loss", "Expected loss", v.MONEY),
        Column("ead", "Exposure", v.MONEY),
        Column("obligors", "Obligors", v.COUNT),
        Column("effective_obligors", "Effective obligors", v.COUNT),
        Column("largest_share", "Largest", v.SHARE),
    ]
    rows = first.merge(credit_table(digest, "credit_concentration"), how="left")
    return View("Credit books", "Credit books", columns, rows)


def credit_contributions(digest: Digest) -> View:
    """At each book's highest level, by importance sampling if it was run."""
    rows = credit_table(digest, "credit_contributions")
    rows = rows[rows["level"] == rows.groupby("series")["level"].transform("max")]
    ranked = rows.sort_values("method", key=lambda each: each != "importance", kind="stable")
    rows = rows.merge(ranked.drop_duplicates("series")[["series", "method"]])
    kinds = ["series", "kind"]
    rows = rows.assign(es_share=rows["es"] / rows.groupby(kinds)["es"].transform("sum"))
    rows = rows.sort_values([*kinds, "es"], ascending=[True, True, False])
    columns = [
        _BOOK,
        Column("kind", "Kind"),
        Column("name", "Name"),
        Column("method", "Method"),
        Column("level", "Level", v.LEVEL),
        Column("ead", "Exposure", v.MONEY),
        Column("expected_loss", "Expected loss", v.MONEY),
        Column("es", "Part of ES", v.MONEY),
        Column("es_share", "Share of ES", v.SHARE),
    ]
    note = f"At most {_MOST_NAMED} of a kind are named; the table credit_contributions has all."
    rows = rows.groupby(kinds).head(_MOST_NAMED)
    return View("Credit contributions", "Largest contributions to ES", columns, rows, note)


def credit_split(digest: Digest) -> View:
    rows = credit_table(digest, "credit_split")
    rows = rows[rows["level"] == rows.groupby("series")["level"].transform("max")]
    columns = [
        _BOOK,
        Column("threshold", "Threshold", v.QUANTITY),
        Column("chosen", "Chosen", v.FLAG),
        Column("simulated", "Simulated", v.COUNT),
        Column("pooled", "Pooled", v.COUNT),
        Column("level", "Level", v.LEVEL),
        Column("var", "VaR", v.MONEY),
        Column("error", "Against skip", v.Style("percent", 2, signed=True)),
        Column("seconds", "Seconds", v.Style("fixed", 2)),
    ]
    return View("Credit thresholds", "The split method's thresholds", columns, rows)
