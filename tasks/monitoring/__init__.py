"""The evening's conclusions, each decided once."""
