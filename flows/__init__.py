"""A run from start to end: the order of its stages, its runners, and the Prefect flows."""
