"""What was taken for granted in reading a book's files."""

from collections.abc import Iterator, Mapping

import numpy as np

from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.remedies import advice
from varflow.riskmodels.core.text import listed


def date_notices(name: str, ledger: Ledger, last_date: np.datetime64) -> list[Notice]:
    if not ledger.is_dated:
        stated = ledger.described.max()
        which = (
            f"{ledger.files[0]} has no date, so its positions"
            if np.isnat(stated)
            else f"the positions of {stated}"
        )
        text = (
            f"{name}: {which} are taken as always held, and the backtest is not that of the book "
            "as it was traded"
        )
        return [note("undated", name, text)]
    if ledger.date[-1] <= last_date:
        return []
    row = int(np.searchsorted(ledger.date, last_date, side="right"))
    text = (
        f"{name}: {ledger.where(row)}: the positions from {ledger.date[row]} on are not used yet, "
        f"because the book's last day with prices is {last_date}"
    )
    return [warning("positions_ahead", name, text, ledger.date[row].item())]


def currency_notices(name: str, assumed: Mapping[str, str]) -> Iterator[Notice]:
    """Yield a note for each currency that some symbols were `assumed` to be in."""
    key = advice("`currency` on the source or in the position file", frames="`currencies`")
    for currency in dict.fromkeys(assumed.values()):
        symbols = listed(symbol for symbol in assumed if assumed[symbol] == currency)
        text = f"{name}: nothing states the currency of {symbols}, so it is taken to be {currency}"
        yield note("currency_assumed", name, f"{text}; set {key}")
