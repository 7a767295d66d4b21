"""Daily VaR and ES: rolling forecasts, backtests and versioned Parquet.

The names in `__all__` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from varflow.backtest_api import backtest
    from varflow.credit_api import credit_risk
    from varflow.forecast_api import Results, forecast
    from varflow.riskmodels.errors import InputError
    from varflow.store_api import query, read, runs

__all__ = ["InputError", "Results", "backtest", "credit_risk", "forecast", "query", "read", "runs"]

# Imported on first use: every submodule passes through here, and commands must start quickly.
_HOMES = {
    "InputError": "riskmodels.errors",
    "Results": "forecast_api",
    "backtest": "backtest_api",
    "credit_risk": "credit_api",
    "forecast": "forecast_api",
    "query": "store_api",
    "read": "store_api",
    "runs": "store_api",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("varflow")
    if name not in _HOMES:
        raise AttributeError(f"module 'varflow' has no attribute {name!r}")
    return getattr(import_module(f"varflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
