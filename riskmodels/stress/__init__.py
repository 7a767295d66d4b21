"""Stress tests: shocks, past episodes and a portfolio's worst periods."""
