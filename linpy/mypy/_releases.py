"""The releases of mypy whose internals the adapter knows."""

from __future__ import annotations

import re

OLDEST, NEWEST = (1, 20), (2, 5)
TESTED = "mypy {}.{} to {}.{}".format(*OLDEST, *NEWEST)
INSTALL = "pip install 'linpy-types[mypy]'"


class ReleaseError(Exception):
    """The checker cannot run on this mypy. The message says what to do."""


def is_tested(version: str) -> bool:
    """False for a newer release, which may still work. Refuses an older one."""
    release = tuple(map(int, re.findall(r"\d+", version)[:2]))
    if release < OLDEST:
        raise ReleaseError(
            f"the checker works with {TESTED}, not {version}; upgrade mypy, or install linpy in "
            "an environment of its own and run `linpy check --python PATH`"
        )
    return release <= NEWEST


def refusal(version: str, problem: str) -> ReleaseError:
    fix = "upgrade linpy, or run pip install 'mypy=={}.{}.*'".format(*NEWEST)
    return ReleaseError(f"the checker does not work with mypy {version} ({problem}); {fix}")
