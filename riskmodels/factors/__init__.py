"""Risk factors: a file for each kind, and the market that they make up."""
