"""The public functions that act on tokens."""
