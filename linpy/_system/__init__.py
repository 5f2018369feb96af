"""What `io`, `stream` and `session` share about the operating system. It knows of no tokens."""
