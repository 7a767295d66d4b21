"""Merton default models for credit portfolios."""
