"""The HTML report, terminal tables and the papers' tables."""
