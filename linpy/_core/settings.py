"""The one switch: `LINPY_CHECKS`, read when linpy is imported."""

from __future__ import annotations

import os

_VALUES = {
    **dict.fromkeys(("", "on", "1", "true", "yes"), True),
    **dict.fromkeys(("off", "0", "false", "no"), False),
}


def _read() -> bool:
    text = os.environ.get("LINPY_CHECKS", "")
    try:
        return _VALUES[text.strip().lower()]
    except KeyError:
        raise ValueError(f"LINPY_CHECKS is {text!r}; set it to 'on' or 'off'") from None


CHECKS = _read()
