"""Trying trades on a published version."""
