"""Historical, filtered, simulated and stress moves of risk factors."""
