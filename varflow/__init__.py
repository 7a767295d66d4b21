"""Daily VaR and ES."""
