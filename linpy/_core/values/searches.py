"""Look for tokens inside any object, by the garbage collector's references."""

from __future__ import annotations

import contextvars
import functools
import gc
import types
from collections.abc import Callable, Iterator
from typing import Any

from ..kernel.cells import Claim, Holder, TokenType
from ..kernel.owners import Lane
from ..shapes import INERT

# Through these, everything is reachable from everything.
_STOPS = (
    type,
    types.ModuleType,
    types.CodeType,
    types.FrameType,
    types.TracebackType,
    contextvars.Context,
    Holder,
    Claim,
    Lane,
)
NEARBY = 256  # references to follow for a token that is not missing
_SUSPENDED = (types.GeneratorType, types.CoroutineType, types.AsyncGeneratorType)


def search(root: object, budget: int) -> Iterator[tuple[Any, Any]]:
    """Each token reachable from `root`, nearest first, with the object that holds it."""
    seen = {id(root): root}
    queue = [root]
    for holder in queue:
        if budget <= 0:
            return
        if type(holder) in (list, tuple, dict, set) and len(holder) > budget:  # type: ignore[arg-type]
            continue
        for held in _referents(holder):
            cls = type(held)
            budget -= 1
            if type(cls) is TokenType:
                yield held, holder
            elif cls not in INERT and id(held) not in seen and not _stops(held):
                seen[id(held)] = held
                queue.append(held)


def _stops(value: Any) -> bool:
    cls = type(value)
    if cls is dict:
        return "__name__" in value and "__spec__" in value  # a module's globals
    return issubclass(cls, _STOPS) or hasattr(cls, "__linpy_owns__")


def _referents(holder: Any) -> list[Any]:
    if type(holder) is types.FunctionType:
        kept = (holder.__defaults__, holder.__kwdefaults__, holder.__dict__ or None)
        return [*(holder.__closure__ or ()), *kept]
    found = gc.get_referents(holder)
    if type(holder) in _SUSPENDED:
        # Before Python 3.11, the variables of a generator are in a frame object of its own.
        for frame in [each for each in found if type(each) is types.FrameType]:
            found += gc.get_referents(frame)
    return found


def replace_in(holder: Any, old: object, new: object) -> bool:
    """Put `new` wherever `holder` keeps `old`. False if it keeps it out of reach."""
    if type(holder) is types.CellType:
        holder.cell_contents = new
    elif type(holder) is list:
        holder[:] = [new if item is old else item for item in holder]
    elif type(holder) is dict:
        holder.update({key: new for key, item in holder.items() if item is old})
        if any(key is old for key in holder):
            pairs = [(new if key is old else key, item) for key, item in holder.items()]
            holder.clear()
            holder.update(pairs)
    elif type(holder) is set:
        holder.discard(old)
        holder.add(new)
    elif not issubclass(type(holder), (tuple, *_SUSPENDED)):
        for name in attributes(holder):
            if getattr(holder, name, None) is old:
                try:
                    object.__setattr__(holder, name, new)
                except AttributeError:
                    return False
    return not any(held is old for held in _referents(holder))


def attributes(holder: object) -> list[str]:
    return [*_slots(type(holder)), *getattr(holder, "__dict__", ())]


def _find_slots(cls: type) -> list[str]:
    return [
        name
        for base in cls.__mro__
        for name, member in vars(base).items()
        if type(member) is types.MemberDescriptorType and name not in ("__dict__", "__weakref__")
    ]


_slots: Callable[[type], list[str]] = functools.lru_cache(maxsize=1024)(_find_slots)


def captured(function: Any) -> list[Any]:
    """What a closure or a partial holds directly."""
    if isinstance(function, functools.partial):
        return [function.func, *function.args, *function.keywords.values()]
    held = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for variable in function.__closure__ or ():
        try:
            held.append(variable.cell_contents)
        except ValueError:  # not assigned yet
            pass
    return held


def replace_arguments(function: Any, old: object, new: object) -> None:
    """Put `new` in place of `old` among a function's defaults or a partial's arguments."""

    def swapped(items: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(new if item is old else item for item in items)

    if type(function) is functools.partial:
        state = (function.func, swapped(function.args), function.keywords, vars(function))
        function.__setstate__(state)  # type: ignore[attr-defined]
    elif function.__defaults__:
        function.__defaults__ = swapped(function.__defaults__)
