"""What is done alike to every value that is or holds a token, whatever its kind."""
