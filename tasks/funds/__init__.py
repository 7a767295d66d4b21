"""Opening funds, and extending the record of their legal tests."""
