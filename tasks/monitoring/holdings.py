"""Which holdings a published forecast was made for, so that its outcome is theirs too."""

from contextlib import suppress

from varflow.data.config.portfolios import Portfolio
from varflow.data.store.archive import PriceArchive
from varflow.data.store.run import Run
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.books.inline import portfolio_history
from varflow.tasks.monitoring.record import Outcomes
from varflow.tasks.runtime.fingerprints import fingerprint
from varflow.tasks.runtime.workspace import Workspace


def holdings_keys(run: Run) -> dict[str, str]:
    """A hash of each portfolio's constant amounts. Editing them restates all of its history."""
    return {
        book["name"]: fingerprint(
            [(each["symbol"], each["amount"], each["maturity"]) for each in book["positions"]]
        )
        for book in run.manifest.configuration["portfolios"]
        if book.get("positions")
    }


def outcomes_by_holdings(work: Workspace, run: Run) -> dict[str, list[Outcomes]]:
    """Each series' outcomes, and for a portfolio that was edited, those of yesterday's amounts."""
    keys = holdings_keys(run)
    outcomes = {name: [Outcomes(each, keys.get(name))] for name, each in work.histories.items()}
    if work.latest is None:
        return outcomes
    archive, earlier_keys = PriceArchive(work.store.root), holdings_keys(work.latest)
    for book in work.latest.manifest.configuration["portfolios"]:
        name = book["name"]
        if name in outcomes and earlier_keys.get(name) not in (None, keys.get(name)):
            earlier = Portfolio.model_validate({"name": name, "positions": book["positions"]})
            with suppress(InputError):  # its prices are gone, so the row keeps no outcome
                prices = {
                    each.symbol: archive.load(each.symbol).prices for each in earlier.positions
                }
                history, _ = portfolio_history(earlier, prices)
                known = (history.dates <= work.histories[name].dates[-1]).sum()
                outcomes[name].append(Outcomes(history.first(int(known)), earlier_keys[name]))
    return outcomes
