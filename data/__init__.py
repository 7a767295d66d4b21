"""Configuration, file readers, downloaders, schemas and the store."""
