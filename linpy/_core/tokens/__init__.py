"""Tokens: their states, their owners, and what consumes each kind of value."""

from . import table as table
