"""Findings as plain data, their wording, and the comments that silence them."""

from __future__ import annotations

import contextlib
import functools
import linecache
import re
import sys
from collections.abc import Iterable
from typing import NamedTuple

from .._core.sites import assigned_name
from .debts import DESCRIPTOR, Debt, Kind
from .sites import Place, Site, resolve

LEAK, DOUBLE_USE = "linear-leak", "linear-double-use"
RULES = {
    LEAK: "A resource is never ended",
    DOUBLE_USE: "A resource is used, or ended again, after its end",
}
# The checker sees paths, and so has several codes for what is one fault in a run.
_SILENCED_BY = {
    LEAK: {"linear", LEAK, "linear-branch", "linear-discard", "linear-overwrite"},
    DOUBLE_USE: {"linear", DOUBLE_USE, "linear-loop", "linear-borrow"},
}
_IGNORE = r"#\s*type:\s*ignore\s*\[([^]]*)]"
_CALLERS_SHOWN = 3


class Finding(NamedTuple):
    code: str
    title: str
    message: str
    sites: tuple[tuple[str, Site], ...]  # what happened where; the fault is at the first
    fix: str
    callers: tuple[Site, ...] = ()  # of the function that took the value
    times: int = 1

    @property
    def summary(self) -> str:
        return self.message + (f" ({self.times} times)" if self.times > 1 else "")

    @property
    def trail(self) -> list[tuple[str, Site]]:
        return [*self.sites, *(("in a call", each) for each in self.callers)]

    def __str__(self) -> str:
        lines = [f"{self.title}: {self.summary}"]
        for event, site in self.trail:
            lines.append(f"  {event} at {site}")
            if source := _source(site):
                lines.append("      " + "".join(c if c.isprintable() else "?" for c in source))
        return "\n".join([*lines, f"  fix: {self.fix}"])

    @property
    def is_silenced(self) -> bool:
        comments = (re.search(_IGNORE, _source(site)) for _, site in self.trail)
        codes = {code.strip() for each in comments if each for code in each[1].split(",")}
        return not codes.isdisjoint(_SILENCED_BY[self.code])

    @classmethod
    def from_json(cls, data: list[object]) -> Finding:
        finding = cls(*data)  # type: ignore[arg-type]
        sites = tuple((event, Site(*site)) for event, site in finding.sites)
        return finding._replace(sites=sites, callers=tuple(Site(*it) for it in finding.callers))


class Tally:
    """Findings grouped by their sites, so that a fault in a loop takes no more room than one."""

    def __init__(self) -> None:
        self._groups: dict[object, tuple[Finding, list[int], dict[Site, None]]] = {}

    def add(self, finding: Finding) -> None:
        # It takes no lock, as the collector may call it inside itself.
        key = finding.message, finding.sites
        _, times, callers = self._groups.setdefault(key, (finding, [0], {}))
        times[0] += finding.times
        callers.update(dict.fromkeys(finding.callers))

    def drain(self) -> list[Finding]:
        groups, self._groups = self._groups, {}
        found = [
            finding._replace(times=times[0], callers=tuple(callers)[:_CALLERS_SHOWN])
            for finding, times, callers in list(groups.values())
        ]
        return sorted(found, key=lambda each: each.sites[0][1])


def as_text(findings: Iterable[Finding]) -> str:
    return "\n".join(f"{each}\n" for each in findings)


def log(finding: Finding) -> None:
    import logging  # `linpy run` starts sooner without

    logging.getLogger("linpy").warning("%s", finding)


def write_to_stderr(text: str) -> None:
    """To the descriptor, after all that the program wrote: `sys.stderr` may be closed or taken."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()
    encoding = getattr(sys.__stderr__, "encoding", None)
    with contextlib.suppress(OSError):
        with open(2, "w", encoding=encoding, errors="backslashreplace", closefd=False) as stream:
            stream.write(text)


def leak(debt: Debt) -> Finding:
    kind, (place, caller) = debt.kind, debt.origin
    site = resolve(place)
    # As in `connection = await pool.getconn()`.
    receiver = re.search(r"([\w.]+)\.\w+\([^(]*$", _source(site))
    value, giver = _variable(place), receiver[1] if receiver else "pool"
    ways = [name for name in kind.endings if not name.startswith("__")]
    if kind.is_loan:
        message = "was never given back to its pool"
        calls = [f"{giver}.{name}({value or '...'})" for name in kind.takers]
        block = kind.block and f"`with {giver}.{kind.block}():`"
    else:
        is_closed = kind is DESCRIPTOR or ways[:1] in (["close"], ["aclose"])
        ways = ways[: 1 if is_closed else 3]
        calls = [f"{value}.{name}()".lstrip(".") for name in ways]
        calls = calls or [f"{name}({value or '...'})" for name in kind.takers[:3]]
        message = (
            "was never closed" if is_closed else f"was never ended{_by(ways or [*kind.takers])}"
        )
        block = "a `with` block" if {"__exit__", "__aexit__"} & kind.endings.keys() else ""
    fixes = [calls and f"call {' or '.join(calls)} on every path", block and f"use {block}"]
    fix = ", or ".join(str(each) for each in fixes if each)
    callers = (resolve(caller),) if caller else ()
    return Finding(LEAK, "leak", f"this {kind.name} {message}", (("taken", site),), fix, callers)


def ended_twice(debt: Debt, place: Place) -> Finding:
    ended = _ended(debt.kind)
    message = f"this {debt.kind.name} was {ended} twice"
    sites = _history(debt, (f"{ended} again", resolve(place)))
    return Finding(DOUBLE_USE, "ended twice", message, sites, "keep one of the two on each path")


def used_after_end(debt: Debt, place: Place) -> Finding:
    ended = _ended(debt.kind)
    message = f"this {debt.kind.name} was used after it was {ended}"
    sites = _history(debt, ("used", resolve(place)))
    fix = f"finish with it before it is {ended}, or take another"
    return Finding(DOUBLE_USE, "used after its end", message, sites, fix)


def _history(debt: Debt, fault: tuple[str, Site]) -> tuple[tuple[str, Site], ...]:
    ended = [(_ended(debt.kind), resolve(debt.end))] if debt.end else []
    return (fault, *ended, ("taken", resolve(debt.origin[0])))


def _ended(kind: Kind) -> str:
    return "given back" if kind.is_loan else "closed" if kind is DESCRIPTOR else "ended"


@functools.lru_cache
def _variable(place: Place) -> str:
    return assigned_name((*place, "")) or ""


def _by(methods: list[str]) -> str:
    return " by " + " or ".join(f"{name}()" for name in methods) if methods else ""


def _source(site: Site) -> str:
    return linecache.getline(site.file, site.line).strip().expandtabs(1)
