"""Credit portfolio risk from a table of loans, with no Prefect and no store."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TypedDict, cast

import pandas as pd

from varflow.data.config.credit import CreditModel
from varflow.data.config.loader import validated
from varflow.data.config.operations import Compute
from varflow.data.config.sources import ReadOptions
from varflow.data.readers.file_content import FileContent, Rows
from varflow.data.readers.loans import Correlation, Ratings, load_book
from varflow.data.schemas.base import as_frame
from varflow.data.schemas.credit import CREDIT_TABLES
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import texts
from varflow.riskmodels.core.remedies import advising
from varflow.tasks.credit import assess_loaded


class CreditTables(TypedDict):
    """What `varflow.credit_risk` returns: a dict of one credit book's tables, by name.

    Amounts are in the book's currency and positive for a loss. A table that no chosen method fills
    is empty. docs/tables.md describes every column.

    Attributes
    ----------
    credit : pandas.DataFrame
        VaR, ES and their sampling intervals, for each method and level.
    credit_distribution : pandas.DataFrame
        The quantiles of the loss, for each simulated method.
    credit_contributions : pandas.DataFrame
        Each obligor's and sector's share of the ES.
    credit_concentration : pandas.DataFrame
        How much of the exposure lies with the largest obligors and sectors.
    credit_split : pandas.DataFrame
        The error and the time of the `split` method at several thresholds.

    Examples
    --------
    >>> import pandas as pd
    >>> import varflow
    >>> loans = pd.DataFrame({"ead": [60, 20, 20], "pd": 0.02, "lgd": 0.5})
    >>> tables = varflow.credit_risk(loans, r=0.2, levels=[0.99], paths=100_000)
    >>> tables["credit_concentration"][["obligors", "ead", "largest_share"]]
       obligors    ead  largest_share
    0         3  100.0            0.6
    """

    credit: pd.DataFrame
    credit_distribution: pd.DataFrame
    credit_contributions: pd.DataFrame
    credit_concentration: pd.DataFrame
    credit_split: pd.DataFrame


def credit_risk(
    book: str | PathLike[str] | pd.DataFrame,
    *,
    methods: Sequence[str] = ("skip",),
    levels: Sequence[float] = (0.95, 0.99, 0.999),
    paths: int = 1_000_000,
    r: float | None = None,
    ratings: Mapping[str, float] | str | PathLike[str] | pd.DataFrame | None = None,
    correlation: float | str | PathLike[str] | pd.DataFrame | None = None,
    threshold: float = 1e-4,
    seed: int = 0,
    columns: Mapping[str, str] | None = None,
    sector_columns: Sequence[str] = (),
    merge_spellings: bool = False,
    read_options: Mapping[str, str | None] | None = None,
) -> CreditTables:
    """Compute the VaR and ES of a loan book's default losses, over the horizon of its PDs.

    Parameters
    ----------
    book : path or DataFrame
        A row for each loan, with the columns `ead` (exposure at default, in currency), `lgd` (the
        fraction lost), and `pd` (probability of default) or `rating`. It may also have `obligor`,
        `r` and `sector`. Loans to one obligor default together.
    methods : sequence of str, default ("skip",)
        Any of the simulations "skip", "importance", "plain" and "split", and the approximations
        "asrf", "granularity" and "pykhtin". docs/credit.md compares them.
    levels : sequence of float, default (0.95, 0.99, 0.999)
        The confidence levels.
    paths : int, default 1,000,000
        The number of simulated losses.
    r : float, optional
        The asset correlation of loans that have none, from 0 to below 1. If neither this nor the
        book gives one, Basel's corporate formula is used, with a warning.
    ratings : mapping, path or DataFrame, optional
        The PD of each rating, as a fraction; or a table with the columns `rating` and `pd`.
    correlation : float, path or DataFrame, optional
        The correlation between the sectors' factors: one figure for all pairs, or a matrix with
        the sectors across its top. By default all sectors share one factor.
    threshold : float, default 1e-4
        For "split": the most that the squared exposure shares of the pooled obligors may sum to.
    seed : int, default 0
        Seeds the simulations.
    columns : mapping, optional
        The headers of fields that have unusual ones, as in ``{"ead": "Limit"}``.
    sector_columns : sequence of str, optional
        Columns of 0 and 1 that give each loan's sector, in place of a `sector` column.
    merge_spellings : bool, default False
        Take names such as "Acme Ltd" and "ACME LTD." as one obligor, or one sector. By default
        they stay apart, with a warning.
    read_options : mapping, optional
        Settles what a file leaves ambiguous. Its keys are "encoding", "separator", "decimal",
        "date_order" and "sheet".

    Returns
    -------
    CreditTables
        A dict of frames. Amounts are in the book's currency and positive for a loss, and VaR
        includes the expected loss.

    Raises
    ------
    InputError
        If an argument or a loan is invalid. The message names the row and the cause.

    Warns
    -----
    UserWarning
        Where a figure is unreliable, or rests on an assumption that the book does not state.

    Examples
    --------
    Two hundred independent loans of 1, of which 5% default, lose at most 18 in 99 years of 100.

    >>> import pandas as pd
    >>> import varflow
    >>> loans = pd.DataFrame({"obligor": range(200), "ead": 1.0, "pd": 0.05, "lgd": 1.0})
    >>> tables = varflow.credit_risk(loans, r=0.0, levels=[0.99], paths=100_000)
    >>> risk = tables["credit"].iloc[0]
    >>> print(risk["var"], round(risk["expected_loss"], 6))
    18.0 10.0
    """
    keys: dict[str, object] = {"methods": methods, "levels": levels, "paths": paths, "r": r}
    keys |= {"threshold": threshold, "columns": columns or {}, "sector_columns": sector_columns}
    keys |= {"merge_spellings": merge_spellings, **dict(validated(ReadOptions, read_options or {}))}
    model = validated(CreditModel, keys)
    with advising("read_options"):
        loaded = load_book(_rows("book", book), model, _ratings(ratings), _correlation(correlation))
    result = assess_loaded("book", loaded, model, seed, Compute().thread_count())
    for message in texts(result.notices, "warning"):
        warnings.warn(message, stacklevel=2)
    tables = {
        table.name: as_frame(table.conform(result.tables.get(table.name, pd.DataFrame())))
        for table in CREDIT_TABLES
    }
    return cast(CreditTables, tables)


def _ratings(ratings: object) -> Ratings:
    if isinstance(ratings, Mapping | pd.Series):
        return {str(rating): chance for rating, chance in ratings.items()}
    return None if ratings is None else _rows("ratings", ratings)


def _correlation(correlation: object) -> Correlation:
    if isinstance(correlation, Real):
        return float(correlation)
    return None if correlation is None else _rows("correlation", correlation)


def _rows(argument: str, value: object) -> Rows:
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, str | PathLike):
        return FileContent.read(Path(value))
    raise InputError(f"{argument} must be a path or a pandas frame, not {type(value).__name__}")
