"""The stages: read the store, call a model, write a table."""
