"""Daily VaR and ES: rolling forecasts, backtests and versioned Parquet.

The names in `__all__` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from varflow.api.backtest import backtest
    from varflow.api.backtest_result import BacktestResult
    from varflow.api.credit_risk import CreditTables, credit_risk
    from varflow.api.forecast import Results, forecast
    from varflow.api.portfolio_risk import PortfolioRisk, portfolio_risk
    from varflow.api.query import query
    from varflow.api.read import read
    from varflow.api.runs import runs
    from varflow.riskmodels.core.errors import InputError

__all__ = [
    "BacktestResult",
    "CreditTables",
    "InputError",
    "PortfolioRisk",
    "Results",
    "backtest",
    "credit_risk",
    "forecast",
    "portfolio_risk",
    "query",
    "read",
    "runs",
]

# Imported on first use: every submodule passes through here, and commands must start quickly.
_HOMES = {
    "InputError": "riskmodels.core.errors",
    "BacktestResult": "api.backtest_result",
    "CreditTables": "api.credit_risk",
    "PortfolioRisk": "api.portfolio_risk",
    "Results": "api.forecast",
    "backtest": "api.backtest",
    "credit_risk": "api.credit_risk",
    "forecast": "api.forecast",
    "portfolio_risk": "api.portfolio_risk",
    "query": "api.query",
    "read": "api.read",
    "runs": "api.runs",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("varflow")
    if name not in _HOMES:
        raise AttributeError(f"module 'varflow' has no attribute {name!r}")
    return getattr(import_module(f"varflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
