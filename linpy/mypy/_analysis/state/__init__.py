"""What is known of each value on a path, and the steps that change it."""
