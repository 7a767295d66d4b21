"""How much of a book tonight's warnings touch, so that those that matter are read first."""

from typing import NamedTuple

import pandas as pd

from varflow.reports.digest import Digest
from varflow.riskmodels.core.numerics import Floats


class Reach(NamedTuple):
    """The `share` of a `book`'s gross exposure that something touches on the last day."""

    share: float
    book: str

    def __str__(self) -> str:
        digits = 0 if self.share >= 0.095 else 1
        share = f"{self.share:.{digits}%}" if self.share >= 0.0005 else "under 0.1%"
        return f"{share} of {self.book}"


def reaches(digest: Digest) -> dict[str, Reach]:
    """Return the reach of each book, desk and held symbol, in the book where it is greatest."""
    rows = pd.concat([_of_desks(digest), _of_symbols(digest), _of_constant_amounts(digest)])
    rows = rows.fillna({"share": 0}).sort_values("share")
    return {row.subject: Reach(row.share, row.book) for row in rows.itertuples()}


def _gross(digest: Digest, books: pd.Series) -> Floats:
    return digest.desks["gross"].reindex(books.tolist()).to_numpy(float)


def _of_desks(digest: Digest) -> pd.DataFrame:
    desks = digest.desks
    share = desks["gross"] / _gross(digest, desks["book"]).astype(float)
    return pd.DataFrame({"subject": desks["series"], "book": desks["book"], "share": share})


def _of_symbols(digest: Digest) -> pd.DataFrame:
    """A symbol touches the positions that it values, as a price, proxy, rate or volatility."""
    key = ["series", "desk", "position"]
    sizes = digest.run.table("positions", columns=[*key, "exposure"])
    rows = digest.table("position_sources").merge(sizes, on=key)
    touched = rows["exposure"].abs().groupby([rows["symbol"], rows["series"]]).sum()
    rows = touched.rename_axis(["subject", "book"]).reset_index()
    share = rows.pop("exposure").astype(float) / _gross(digest, rows["book"])
    return rows.assign(share=share)


def _of_constant_amounts(digest: Digest) -> pd.DataFrame:
    rows = []
    for book in digest.manifest.configuration["portfolios"]:
        sizes = [(each["symbol"], abs(each["amount"])) for each in book.get("positions") or ()]
        gross = sum(size for _, size in sizes)
        rows += [(symbol, book["name"], size / gross) for symbol, size in sizes]
        rows += [(book["name"], book["name"], 1.0)] if sizes else []
    table = pd.DataFrame(rows, columns=["subject", "book", "share"]).astype({"share": float})
    return table.groupby(["subject", "book"], as_index=False).sum()
