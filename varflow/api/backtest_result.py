"""The result of `varflow.backtest`."""

import pandas as pd


class BacktestResult(pd.Series):
    """One record's tests and scores: a pandas series, whose entries are also typed attributes.

    They are the columns of the `backtests` table, which docs/tables.md explains. Names that end
    in `_p` are p-values, and a small one speaks against the forecasts. An entry that is undefined
    is null, which `pandas.isna` detects, and `notes` says why.

    Attributes
    ----------
    level, horizon
        The confidence level, as a fraction, and the trading days that each forecast covers.
    pnl_column, actual_column, var_column, es_column
        The headers that were read.
    first_date, last_date, n, effective_n
        The span of the forecasts that were tested, their number, and the number of independent
        outcomes that they are worth.
    exceptions, expected_exceptions, exception_rate
        The losses beyond VaR: their count, the count due, and their fraction of `n`.
    kupiec_lr, kupiec_p, binomial_p
        Tests of that count.
    first_failure, tuff_lr, tuff_p
        The day of the first exception, counted from 1, and the test of that wait.
    independence_lr, independence_p, clustering_p, duration_lr, duration_shape, duration_p
        Tests of whether exceptions come in clusters.
    conditional_coverage_lr, conditional_coverage_p, conditional_coverage_simulated_p, dq, dq_p
        Tests of their count and their independence together.
    z1, z1_p, z2, z2_p, mcneil_frey_t, mcneil_frey_p
        Tests of whether the ES is too low.
    quantile_loss, lopez, fz_loss
        Scores, of which lower is better. `quantile_loss` is in the unit of the P&L.
    recent_n, recent_exceptions, recent_missing
        Of the last 250 days: their number, the exceptions, and those that lack a figure.
    traffic_light, plus_factor, multiplier, desk_test
        What Basel's rules make of the recent count.
    actual_n, actual_exceptions, actual_kupiec_p
        The count and its test on the actual P&L, where one was given.
    recent_actual_exceptions, recent_hypothetical_exceptions
        The recent count on each kind of P&L, where both were given.
    notes
        What was inferred, and why any entry is null.

    Examples
    --------
    >>> import pandas as pd
    >>> import varflow
    >>> record = pd.DataFrame({"pnl": [-120 if day % 99 == 9 else 15 for day in range(250)]})
    >>> result = varflow.backtest(record.assign(var=100), level=0.99)
    >>> result.exceptions, result["exception_rate"], pd.isna(result.z2_p)
    (3, 0.012, True)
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
