"""Scopes: release tables, and what opens and closes them."""
