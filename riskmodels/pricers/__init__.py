"""Pricing formulas on plain arrays."""
