"""A fund's legal tests before and after some trades."""

import numpy as np
import pandas as pd

from varflow.data.config.forecasting import Forecasting
from varflow.data.config.fund_rules import FundRule
from varflow.data.config.portfolios import Portfolio
from varflow.data.store.run import Run
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.ledger import Ledger, joined
from varflow.riskmodels.funds.record import KEY
from varflow.riskmodels.funds.verdicts import judged, partial_codes
from varflow.tasks.books.series import SourceSeries
from varflow.tasks.books.stored import stored_ledger, stored_portfolio
from varflow.tasks.funds.open import open_fund

_FIGURES = ["var", "var_share", "ratio", "utilisation", "status", "result"]
_FIGURES += ["gross_notional", "commitment", "derivatives_exposure"]


def tests_after(run: Run, settings: Forecasting, book: Book, markets: SourceSeries) -> pd.DataFrame:
    """Return each test of the `book` that has traded. A trade leaves net assets as they are."""
    config = run.manifest.configuration
    portfolios = {
        each["name"]: stored_portfolio(run, each["name"]) for each in config["portfolios"]
    }
    record = run.table("fund_tests", book.name)
    date = book.factor_history.dates[-1]
    today = np.array([book.last_day])

    def ledger_of(portfolio: Portfolio) -> Ledger:
        return joined([stored_ledger(run.table("positions", portfolio.name))])

    rows = []
    for keys in map(FundRule.model_validate, config.get("fund_rules", ())):
        own = record[(record["rule"] == keys.rule) & (record["test"] == keys.terms.test)]
        if keys.portfolio == book.name and len(before := own[own["date"] == date]):
            navs = before.set_index("date")["nav"]
            fund = open_fund(keys, settings, book, markets, portfolios, navs, ledger_of)
            after = judged(fund, today, partial_codes(fund, today, [*before["partial"].fillna("")]))
            sides = before[[*KEY, "limit", *_FIGURES]], after[[*KEY, *_FIGURES]]
            rows.append(pd.merge(*sides, on=KEY, suffixes=("_before", "_after")))
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()
