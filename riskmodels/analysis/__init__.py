"""A portfolio on its last day: what it holds, and where its risk comes from."""
