"""What every reader shares: from a file's bytes to typed columns."""
