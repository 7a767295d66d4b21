"""What a security is, by its codes and by the securities file."""
