"""The types, errors and numerics that every model shares."""
