"""The result of `varflow.backtest`."""

import pandas as pd


class BacktestResult(pd.Series):
    """One record's tests and scores: a pandas series, whose entries are also typed attributes.

    They are the columns of the `backtests` table, which docs/backtests.md explains. Names that end
    in `_p` are p-values, and a small one speaks against the forecasts. An entry that is undefined
    is null, which `pandas.isna` detects, and `notes` says why.
    """

    level: float
    horizon: int
    pnl_column: str
    var_column: str
    es_column: str | None

    first_date: pd.Timestamp
    last_date: pd.Timestamp
    n: int
    exceptions: int
    expected_exceptions: float
    exception_rate: float

    kupiec_lr: float
    kupiec_p: float
    binomial_p: float
    first_failure: int | None
    tuff_lr: float
    tuff_p: float

    independence_lr: float
    independence_p: float
    clustering_p: float
    conditional_coverage_lr: float
    conditional_coverage_p: float
    conditional_coverage_simulated_p: float
    duration_lr: float
    duration_shape: float
    duration_p: float
    dq: float
    dq_p: float

    z1: float
    z1_p: float
    z2: float
    z2_p: float
    mcneil_frey_t: float
    mcneil_frey_p: float

    lopez: float
    quantile_loss: float
    fz_loss: float

    recent_n: int
    recent_exceptions: int
    recent_missing: int
    traffic_light: str
    plus_factor: float
    multiplier: float
    desk_test: str
    notes: str
    effective_n: float

    actual_n: int | None
    actual_exceptions: int | None
    actual_kupiec_p: float
    recent_actual_exceptions: int | None
    recent_hypothetical_exceptions: int | None
    actual_column: str | None
