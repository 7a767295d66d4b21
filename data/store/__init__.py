"""Immutable, atomically published runs."""
