"""Ownership stubs, as plain data that tokens, the watcher and the checker share.

A stub is parsed, never run. Its path below the stub folder names the module that it describes.
"""

from .files import bundled_folder, find_stubs
from .model import (
    UNKNOWN,
    Ownership,
    StubClass,
    StubCondition,
    StubError,
    StubMember,
    StubModule,
    StubParameter,
    StubType,
)
from .reader import read_module
from .registry import REGISTRY, Registry, Target, is_lenient, real_class

__all__ = [
    "REGISTRY",
    "UNKNOWN",
    "Ownership",
    "Registry",
    "StubClass",
    "StubCondition",
    "StubError",
    "StubMember",
    "StubModule",
    "StubParameter",
    "StubType",
    "Target",
    "bundled_folder",
    "find_stubs",
    "is_lenient",
    "read_module",
    "real_class",
]
