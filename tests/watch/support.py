import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent


def python(*arguments, cwd, env=(), path=None, **options):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env={
            **os.environ,
            "PYTHONPATH": os.pathsep.join(map(str, filter(None, [ROOT, path]))),
            **dict(env),
        },
        capture_output=True,
        text=True,
        **options,
    )


def watched(*arguments, **options):
    return python("-m", "linpy", "run", *arguments, **options)
