"""Trying a configuration without running it: one file for each thing that is tried."""
