"""One reading layer for every file that users bring."""
