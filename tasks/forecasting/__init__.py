"""The parts of the forecast stage: what is due of a year, and bringing it up to date."""
