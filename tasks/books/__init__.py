"""Books: opening them from files and prices, and making their tables."""
