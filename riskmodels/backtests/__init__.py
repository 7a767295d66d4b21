"""Tests and scores for VaR and ES forecasts."""
