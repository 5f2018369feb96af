"""Calling a `@linear` class: it gives a token if it took one, or has a consuming method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .. import messages, native
from ..errors import LinearityError
from ..kernel.cells import Token
from ..kernel.owners import Owner, current_lane
from ..kernel.states import make, mint, move, owned_cell
from ..marks import here, leave
from ..shapes import ANY, INERT, Shape
from ..values.profiles import profile_of
from ..values.tokens import Catalogue, adopt, gather, kind_for, linear_tokens
from ..values.walks import rewrite
from .plans import Mode, Param, Plan, new_call, param_at, param_named, recycle

# On each class that has been called.
BUILDER = "__linpy_builder__"
_new, _init, _inert = object.__new__, object.__init__, INERT


class Builder:
    """A class's real `__new__`, what initialises it, and that one's plan."""

    def __init__(
        self, catalogue: Catalogue, cls: type, new: Any, build: Any, plan: Plan | None
    ) -> None:
        self.catalogue = catalogue
        self.cls = cls
        self.new = new
        self.build = build
        self.plan = plan
        self.nest = Plan(catalogue, cls.__name__, Mode.CALL)  # of what owns its parts meanwhile
        self.is_tuple = issubclass(cls, tuple)
        self.always = bool(profile_of(cls).declared_ways)
        self.fields = [pair for pair in profile_of(cls).fields().items() if pair[1].marked]
        self.varies = any(shape.varies for _, shape in self.fields)
        self.moved = messages.MOVED.format(cls.__name__)


def new_hook(prepare: Callable[[type], Builder], inherited: Callable[..., Any]) -> Any:
    def __new__(cls: type, /, *args: Any, **kwargs: Any) -> Any:
        if cls.__new__ is not __new__:  # a subclass's `__new__` has called `super()`
            return inherited(cls, args, kwargs)
        try:
            return _construct(_builder_of(cls) or prepare(cls), args, kwargs)
        except LinearityError as error:
            leave(error)
            raise

    return __new__


def _builder_of(cls: type) -> Builder | None:
    builder: Builder | None = getattr(cls, BUILDER, None)
    return builder if builder is not None and builder.cls is cls else None


def blank(cls: type, new: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    return new(cls) if new is _new else new(cls, *args, **kwargs)


def _takes_a_token(plan: Plan, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    at = 0
    for value in args:
        at += 1
        if type(value) not in _inert and _would_take(param_at(plan, at), value):
            return True
    for name, value in kwargs.items():
        if type(value) not in _inert and _would_take(param_named(plan, name), value):
            return True
    return False


def _would_take(param: Param, value: Any) -> bool:
    shape = param.shape
    is_lent = shape.taken_as is not None and not shape.moves
    return not is_lent and bool(linear_tokens(value, shape, shape.moves))


def _construct(builder: Builder, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    cls, plan = builder.cls, builder.plan
    takes = plan is not None and _takes_a_token(plan, args, kwargs)
    instance = None if takes and builder.is_tuple else blank(cls, builder.new, args, kwargs)
    if not (takes or builder.always):
        return instance  # Python goes on to call `__init__`
    if instance is not None and type(instance) is not cls and cls not in type(instance).__mro__:
        return instance  # the class's own `__new__` has chosen something else
    if not args and not kwargs and plan is not None and plan.required > 1:
        return instance  # for Python's own error
    if (args or kwargs) and builder.build is _init and builder.new is _new:
        raise TypeError(f"{cls.__name__}() takes no arguments")
    return _build(builder, instance, takes, args, kwargs)


def _build(
    builder: Builder, instance: Any, takes: bool, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> Any:
    """Initialise an instance. The tokens that end up in it become parts of its own token."""
    lane, mark = current_lane(), here(builder.moved)
    owner = lane.top
    nest = lane.top = new_call(builder.nest, owner, mark)
    try:
        if instance is None:
            instance = builder.build(builder.cls, *args, **kwargs)
        elif builder.build is not _init and not builder.is_tuple:
            builder.build(instance, *args, **kwargs)
    finally:
        lane.top = owner
    if takes and not builder.is_tuple:
        for name, shape in builder.fields:
            held = getattr(instance, name, None)
            cell = owned_cell(held)
            if held is not None and (cell is None or cell.owner is not nest):
                _move_field(builder, instance, name, shape, nest)
    nest.open = False
    cell = make(instance, kind_for(builder.catalogue, instance), ANY, owner, mark)  # type: ignore[arg-type]
    if nest.live:
        gather(cell, list(nest.live))
    if cell.kind.whole and (builder.varies or not takes):
        adopt(cell)
    if native.references(nest) == 1:
        recycle(nest)
    return mint(cell)


def _move_field(builder: Builder, instance: Any, name: str, shape: Shape, nest: Owner) -> None:
    """Move in the tokens that reached a marked field through a parameter with no annotation."""

    def moved(token: Token, declared: Shape) -> Any:
        cell = owned_cell(token)
        if cell is None or declared.lent or cell.owner is nest:
            return token
        return move(token, nest, here(builder.moved))

    held = getattr(instance, name)
    if (new := rewrite(held, shape, moved)) is not held:
        object.__setattr__(instance, name, new)
