"""A file for each instrument, beside their interface, their registry and `Positions`."""
