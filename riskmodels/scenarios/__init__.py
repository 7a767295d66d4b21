"""Moves of the risk factors: shocks, past episodes and random draws."""
