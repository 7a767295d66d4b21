"""Rules that take a one-day forecast to a longer holding period."""
