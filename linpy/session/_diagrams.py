"""Draw a protocol's state machine."""

from __future__ import annotations

import re
from collections import Counter
from typing import Literal

from ._machine import State, reachable, start_of, step
from ._payloads import shown


def describe(protocol: object, format: Literal["text", "mermaid"] = "text") -> str:
    """The state machine of `protocol`: a line for each state, or a Mermaid state diagram."""
    if format not in ("text", "mermaid"):
        raise ValueError(f"format must be 'text' or 'mermaid', not {format!r}")
    numbers = reachable(start_of(protocol))
    uses = Counter(state.name for state in numbers)
    names = {
        state: state.name if state.name and uses[state.name] == 1 else f"{state.name} {at}".strip()
        for state, at in numbers.items()
    }
    return "\n".join(_text(names) if format == "text" else _mermaid(names, numbers))


def _edges(state: State) -> list[tuple[str, State]]:
    payload = shown(state.payload.name)
    return [(step(state.kind, payload, branch), to) for branch, to in enumerate(state.next)]


def _text(names: dict[State, str]) -> list[str]:
    width = max(map(len, names.values())) + 1
    lines = []
    for state, name in names.items():
        edges = ", ".join(f"{label} -> {names[to]}" for label, to in _edges(state))
        lines.append(f"{name + ':':{width}} {edges or state.kind}")
    return lines


def _mermaid(names: dict[State, str], numbers: dict[State, int]) -> list[str]:
    lines = [f'state "{_escaped(name)}" as s{numbers[state]}' for state, name in names.items()]
    lines.append("[*] --> s0")
    for state, at in numbers.items():
        edges = [f"s{at} --> s{numbers[to]}: {_escaped(label)}" for label, to in _edges(state)]
        lines += edges or [f"s{at} --> [*]: {state.kind}"]
    return ["stateDiagram-v2", *(f"    {line}" for line in lines)]


def _escaped(text: str) -> str:
    """A `Literal` can hold any text, and Mermaid would read some of it as syntax."""
    return re.sub(r"[^\w ,.|'\[\]]", lambda found: f"#{ord(found[0])};", text)
