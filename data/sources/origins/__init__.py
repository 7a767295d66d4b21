"""Where inputs are read from: one file for each kind of place, beside their interface."""
