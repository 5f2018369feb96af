"""Run each public function of the modules that are named.

A line that ends in `# leak`, `# twice` or `# late` must get that finding, and no other line any.
"""

import asyncio
import importlib
import inspect
import os
import sys

run = asyncio.run
if os.environ.get("LOOP") == "uvloop":
    from uvloop import run

for module in map(importlib.import_module, sys.argv[1:]):
    for name, function in list(vars(module).items()):
        if inspect.isfunction(function) and function.__module__ == module.__name__:
            if not name.startswith("_"):
                run(function()) if inspect.iscoroutinefunction(function) else function()
