"""Books of equity and bond positions."""
