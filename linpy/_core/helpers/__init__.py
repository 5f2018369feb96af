"""The public helpers that act on tokens."""
