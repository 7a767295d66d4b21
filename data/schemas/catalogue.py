"""Every table of a run, by name. A run holds them all, empty where nothing applies."""

from varflow.data.schemas.forecasts import FALLBACKS, FORECASTS, GAPS, SKIPPED

TABLES = {table.name: table for table in (FORECASTS, SKIPPED, GAPS, FALLBACKS)}
