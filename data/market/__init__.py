"""Daily bars: their quality, and how new days join the stored history."""
