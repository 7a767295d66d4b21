"""Market-risk capital: Basel 2.5, and the FRTB's internal models."""
