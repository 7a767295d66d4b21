"""The forecasts of one series, and their tables."""
