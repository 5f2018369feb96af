"""What annotations and stubs declare about types, classes and functions."""
