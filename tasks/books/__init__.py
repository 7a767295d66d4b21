"""Opening a book, and its tables."""
