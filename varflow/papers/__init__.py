"""The source papers' tables, recomputed beside the published figures."""
