"""ARMA-GARCH models, refitted on every window."""
