"""One file a type of instrument: which risk factors it needs, and its value under them."""
