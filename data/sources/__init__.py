"""Sources that refresh themselves, and how they join the stored history."""
