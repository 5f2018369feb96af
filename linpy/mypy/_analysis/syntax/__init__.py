"""What each kind of statement and expression does. `handlers` lists them all."""
