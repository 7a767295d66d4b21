"""A fund's legal VaR test: its net assets, leverage and breaches, and a file for each rule."""
