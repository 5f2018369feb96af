"""The one switch: `LINPY_CHECKS`, read when linpy is imported."""

from __future__ import annotations

import os

_VALUES = {
    **dict.fromkeys(("", "on", "1", "true", "yes"), "on"),
    "warn": "warn",
    **dict.fromkeys(("off", "0", "false", "no"), "off"),
}


def _read() -> str:
    text = os.environ.get("LINPY_CHECKS", "")
    try:
        return _VALUES[text.strip().lower()]
    except KeyError:
        raise ValueError(f"LINPY_CHECKS is {text!r}; set it to 'on', 'warn' or 'off'") from None


_SETTING = _read()
CHECKS = _SETTING != "off"
WARN = _SETTING == "warn"  # a fault is logged, and the program goes on
