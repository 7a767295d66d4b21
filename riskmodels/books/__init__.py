"""Ledgers, books and desks: what is held on each day, and what it earns."""
