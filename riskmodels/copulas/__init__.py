"""Copulas and the risk measures built on them."""
