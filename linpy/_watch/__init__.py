"""Watching: the stubs' rules, applied to code that knows nothing of linpy.

Values stay bare. The `watcher` wraps the functions that the stubs name (`doors`). What those give
(`gifts`) is owed in the `ledger`, and its class is wrapped in turn (`kinds`) to see its `endings`,
late `uses` and `finalizers`. The ledger reports `findings`. Nothing here loads the token runtime.
"""
