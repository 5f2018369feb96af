"""The private core. Nothing here is a promise; `linpy.__all__` is."""
