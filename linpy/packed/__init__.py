"""Packed trees: written once through a linear cursor, and read in place with no objects built."""

from ._format import FormatError
from ._reader import Reader
from ._schema import MappedFile, Schema
from ._writer import Writer

__all__ = ["FormatError", "MappedFile", "Reader", "Schema", "Writer"]
