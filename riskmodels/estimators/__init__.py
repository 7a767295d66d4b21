"""One-day VaR and ES estimators."""
