"""What the libraries of arrays, collections and blocks have in common."""
