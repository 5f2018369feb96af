"""What each kind of value does behind its token: one module for each row of `rules`."""
