"""Watching: the stubs' rules, applied to code that knows nothing of linpy.

Values stay bare. `watcher` replaces the functions that the stubs name by `wrappers`, which keep a
`ledger` of what is owed; the ledger reports `findings`. Nothing here loads the token runtime.
"""
