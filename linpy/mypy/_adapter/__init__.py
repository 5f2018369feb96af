"""The adapter: the only part of linpy that imports mypy.

The analysis reads mypy's trees through `nodes`, `types` and `reading`. `plugin` runs it.
"""
