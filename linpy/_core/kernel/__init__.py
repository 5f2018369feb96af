"""The only code that changes a token's state. `states` has the table to check it against."""
