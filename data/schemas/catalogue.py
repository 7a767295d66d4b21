"""Every table of a run, by name. A run holds them all, empty where nothing applies."""

from varflow.data.schemas.actions import CORPORATE_ACTIONS
from varflow.data.schemas.backtests import BACKTESTS, RANKINGS, STRESSED, TRAFFIC_LIGHTS
from varflow.data.schemas.books import BOOK_TABLES
from varflow.data.schemas.capital import CAPITAL_TABLES
from varflow.data.schemas.credit import CREDIT_TABLES
from varflow.data.schemas.fits import DIAGNOSTICS, FITS
from varflow.data.schemas.forecasts import FALLBACKS, FORECASTS, GAPS, SKIPPED
from varflow.data.schemas.monitoring import MONITORING_TABLES
from varflow.data.schemas.portfolios import PORTFOLIO_TABLES
from varflow.data.schemas.prices import PRICES, QUALITY
from varflow.data.schemas.stress import STRESS_TABLES

TABLES = {
    table.name: table
    for table in (
        *(PRICES, QUALITY),
        *(FORECASTS, SKIPPED, GAPS, FALLBACKS, FITS, DIAGNOSTICS),
        *(BACKTESTS, RANKINGS, STRESSED, TRAFFIC_LIGHTS),
        *PORTFOLIO_TABLES,
        *BOOK_TABLES,
        CORPORATE_ACTIONS,
        *STRESS_TABLES,
        *CAPITAL_TABLES,
        *CREDIT_TABLES,
        *MONITORING_TABLES,
    )
}
