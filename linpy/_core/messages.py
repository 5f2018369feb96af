"""The words of every diagnosis, and their layout."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from .sites import Site

# What happened to a token. The first word chooses the fix that a later use is offered.
MOVED = "moved into {}()"
CALLED = "consumed by {}()"
COMPUTED = "computed with"
ITERATED = "iterated over"
INVOKED = "called"
AWAITED = "awaited"
RETURNED = "returned from {}()"
YIELDED = "yielded from {}()"
STORED = "stored in another value"
TAKEN = "taken out of its container"
CARRIED = "carried off with the value that holds it"
EXITED = "released by the `with` block"
UNWOUND = "given up to an exception"
DROPPED = "dropped when its owner ended"
TAKEN_OVER = "consumed, as it was taken over by {}()"
BLOCK_OVER = "lent for the `with` block"
LOAN_OVER = "lent to {}()"
LENT_TO_GENERATOR = "lent to the generator "
BORROWED = "lent by borrow()"
RACED = "consumed by another thread"

_AFTER = {
    "moved": "use the value that the call returned, or declare its parameter Borrow[...]",
    "consumed": "make that call its last use, or go on with the value that the call returned",
    "computed": "compute with it once; `a, b = dup(x)` gives two, and `move(x)` a plain value",
    "iterated": "iterate once, and keep the items in a list if you need them again",
    "called": "call it once",
    "awaited": "await it once, and keep the result",
    "returned": "use the value that was returned; a token is returned once",
    "yielded": "to keep it while the caller uses it, declare the items as Borrow[...]",
    "stored": "take it back out of the value that holds it",
    "sent": "it is the receiver's now",
    "taken": "use the value that was taken out",
    "carried": "read it again from the value that holds it now",
    "released": "use it inside the block",
    "given": "an exception releases what it unwinds; make the value again, or lend it",
    "dropped": "return it from its owner, or pass it on with `handoff`",
}

# Each fault's problem and fix. `{it}` is the value's name and type.
FAULTS = {
    "spent": ("{it} is used after it was {event}", "{after}"),
    "twice": ("{it} is given twice at once", "give it once; `dup` makes two of plain data"),
    "part-gone": (
        "{it} is used as a whole, but {part} was {event}",
        "go on with its other parts one by one, or build a new value from them",
    ),
    "loan-consumed": (
        "{it} is only borrowed here, so it cannot be consumed",
        "leave that to its owner, or take the value as Linear[...]",
    ),
    "loan-escapes": (
        "{it} is only borrowed, so {callee}() cannot give it away",
        "declare the result Borrow[...], or take the value as Linear[...]",
    ),
    "loan-over": (
        "{it} is a loan that has ended: it was only {event}",
        "take the value as Linear[...] to keep it",
    ),
    "lender-gone": (
        "{it} is a loan that has ended: the value it came from was {event}",
        "finish with the loan first, or borrow again from the new token",
    ),
    "alias-consumed": (
        "{it} is the alias from borrow(), so it cannot be consumed",
        "consume the token itself, after the `with` block",
    ),
    "lent": ("{it} cannot be consumed while it is lent", "consume it after the loan has ended"),
    "unrestricted": (
        "{it} is linear, but {place} is unrestricted",
        "declare it Linear[...] or Borrow[...], or pass `move(x)` if it is plain data",
    ),
    "under-ur": (
        "{it} is linear, but {place} is declared Ur[...]",
        "drop the Ur, or use `move(x)` if it is plain data",
    ),
    "lifted": (
        "{it} is linear, but lift_io() runs unrestricted code",
        "pass the bare value from `with borrow(x) as raw:`, or `move(x)`",
    ),
    "undroppable": (
        "{it} must be consumed, but {place} is Affine and may drop it",
        "give it a release action with `acquire`, or declare Linear[...]",
    ),
    "misfit": (
        "{place} must be {expected}, but it is {actual}",
        "declare that function's parameter Linear[...], or pass plain values",
    ),
    "copied": (
        "{it} is linear and cannot be {verb}",
        "`dup(x)` makes two of what may be copied; `with borrow(x) as raw:` gives the bare value",
    ),
    "no-dup": (
        "{it} cannot be duplicated",
        "`dup` takes plain data, arrays, and classes that define `__dup__`",
    ),
    "choice": ("{it} has no default way to end", "{ways}"),
    "unmovable": (
        "{it} must be released, so `move` cannot make it unrestricted",
        "{ways}; `with borrow(x) as raw:` gives the bare value for a while",
    ),
    "bypass": (
        "{it} has a release action, which {method}() would bypass",
        "call `release(x)` instead",
    ),
    "overwritten": (
        "{it} would be lost here, and it was never consumed",
        "take it out and consume it first",
    ),
    "fenced": (
        "{it} belongs outside this catchL(), which could not tell how far it was used",
        "lend it with `with borrow(x) as raw:`, or acquire it inside",
    ),
    "no-scope": (
        "{it} needs a scope, and none is open here",
        "put this inside `with run_rio():`; a new thread needs one of its own",
    ),
    "closed-scope": (
        "{it} needs a scope, and the one that this task inherited has closed",
        "open `with run_rio():` in the task, or wait for the task inside the scope",
    ),
    "no-async-scope": (
        "{it} has an asynchronous release, and no scope here can await it",
        "open the scope as `async with run_rio():`",
    ),
    "async-release": ("{it} has an asynchronous release", "use `await arelease(x)`"),
    "task-bound": (
        "{it} is tied to the stack of its task, so it cannot be released out of order",
        "use it in a `with` or `async with` statement",
    ),
    "reacquired": ("{it} already has a release action", "acquire a value once"),
}

WRONG_TYPE = "it is declared {0}, but the caller passed a plain {1}; convert it first"
FINISH = "finish with it by `consume(x)`"
BY_HAND = "its release action may have been called by hand, where linpy could not see it"
EXACT_TYPE = (
    "{it} is a linpy token, which C code and `type()` do not take for its value: "
    "pass `move({name})`, or use `with borrow({name}) as raw:`"
)
FACTS = ("problem", "made", "consumed", "how", "used", "fix", "leaks")
_LISTED = 50


_FINAL = {CALLED.format(name) for name in "close aclose consume release arelease".split()}


def after(event: str) -> str:
    if event in _FINAL:
        return "that call ended it, so move this use before it, or take one of the two out"
    return _AFTER.get(event.partition(" ")[0], "use it once")


def describe(name: str, type_name: str) -> str:
    """A value as a sentence names it; a name that is no identifier is a phrase already."""
    if not name:
        return f"this {type_name}"
    return f"`{name}` ({type_name})" if name.isidentifier() else f"{name} ({type_name})"


def ways_out(methods: Sequence[str], releasable: bool) -> str:
    ways = ["`release(x)`"] * releasable + [f"`.{name}()`" for name in methods]
    listed = ", ".join(ways[:-1]) + " or " * (len(ways) > 1) + "".join(ways[-1:])
    return f"end it with {listed or 'its `with` block'}"


def leaked(owner: str, names: Sequence[str]) -> str:
    what = names[0] if len(names) == 1 else f"{len(names)} values"
    return f"{owner} ended without consuming {what}"


def render(
    problem: str,
    made: Site | None = None,
    consumed: Site | None = None,
    how: str = "",
    used: Site | None = None,
    fix: str = "",
    leaks: Sequence[tuple[str, str, Site, Site | None, str]] = (),
) -> str:
    lines = [problem]
    if leaks:
        for name, type_name, made_at, received, leak_fix in leaks[:_LISTED]:
            if len(leaks) > 1:
                lines.append(f"  {describe(name, type_name)}")
            indent = "    " if len(leaks) > 1 else "  "
            lines += _site(indent, "made", made_at)
            lines += _site(indent, "received", received)
            lines.append(f"{indent}fix: {leak_fix}")
        if len(leaks) > _LISTED:
            lines.append(f"  and {len(leaks) - _LISTED} more, all in this error's `leaks`")
        lines += _site("  ", "the function is", used)
    else:
        lines += _site("  ", "made", made)
        lines += _site("  ", how, consumed)
        lines += _site("  ", "used again" if consumed else "used", used)
    if fix:
        lines.append(f"  {'note' if leaks else 'fix'}: {fix}")
    return "\n".join(lines)


def _site(indent: str, event: str, site: Site | None) -> Iterator[str]:
    if site is not None:
        yield f"{indent}{event} at {site}"
        if site.source:
            yield f"{indent}    {site.source}"
