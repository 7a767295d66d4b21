"""Reading daily prices as their vendors export them."""
