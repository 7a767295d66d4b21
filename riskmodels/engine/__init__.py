"""What to forecast, and a block's forecasts and a book's analyses as tables."""
