"""The columns of every published table."""
