"""Which kind a class is of: `rules` chooses the row, and each row has its class here."""

from __future__ import annotations

from typing import Any

from .. import rules
from ..kernel.cells import Cell, Kind
from ..shapes import Form, Shape, base_names
from ..values.profiles import CACHE_LIMIT, PROFILES, Profile, profile_of
from ..values.tokens import Catalogue
from . import proxies
from .container_methods import Collection
from .flows import ForeignCollection, Function, Pending, Stream
from .interceptions import intercept_pools
from .objects import Method, Object
from .records import Record
from .reusables import Reusable
from .scalars import Scalar

_ROWS: dict[rules.Kind, type[Object]] = {
    rules.Kind.SCALAR: Scalar,
    rules.Kind.RECORD: Record,
    rules.Kind.TUPLE: Collection,
    rules.Kind.CONTAINER: Collection,
    rules.Kind.CALLABLE: Function,
    rules.Kind.ITERATOR: Stream,
    rules.Kind.AWAITABLE: Pending,
    rules.Kind.OBJECT: Object,
}
# The kind that an annotation asks for, and the members of which a value needs one.
_AS_DECLARED: dict[str, tuple[type[Object], tuple[str, ...]]] = {
    Form.STREAM: (Stream, ("__iter__", "__aiter__")),
    Form.CALLABLE: (Function, ("__call__",)),
    Form.AWAITABLE: (Pending, ("__await__",)),
}


class KindTable(Catalogue):
    """A token's methods may be linear calls, so the layer that makes those completes this class."""

    def __init__(self) -> None:
        self.known = {}
        self._resources: dict[tuple[type, tuple[str, ...]], Object] = {}

    def checked(self, function: Method, consumes: bool) -> Method:
        """A method, held to its annotations; with `consumes`, its `self` is linear in any case."""
        raise NotImplementedError

    def held(self, function: Method, shape: Shape) -> Method:
        """An undecorated callable, held to what a `Callable[...]` annotation asks."""
        raise NotImplementedError

    def run_closure(self, cell: Cell, function: Method, args: Any, kwargs: Any) -> Any:
        """Call a closure as the owner of the tokens that it holds."""
        raise NotImplementedError

    def forget(self, cls: type | None = None) -> None:
        """What is declared of a class, or of any, has changed."""
        for table in (self.known, PROFILES):
            table.clear() if cls is None else table.pop(cls, None)
        self._resources.clear()

    def describe(self, cls: type) -> Kind | None:
        row = rules.kind_of(base_names(cls), lambda _: False, False, False)
        if row is rules.Kind.CONSTANT:
            return None
        profile = profile_of(cls)
        row = rules.kind_of(base_names(cls), profile.has, bool(profile.ways), profile.is_record)
        if row is rules.Kind.RESOURCE:
            if profile.ownership.reusable and not profile.declares:
                kind = self._built(Reusable, profile, tuple(profile.ways))
            else:
                kind = self._resource(profile, ())
            kind.lenient = profile.ownership.lenient and not profile.declares
        else:
            kind = self._built(Collection if issubclass(cls, tuple) else _ROWS[row], profile, None)
        if len(self.known) >= CACHE_LIMIT:
            self.known.clear()
        return self.known.setdefault(cls, kind)

    def resource(self, cls: type, ways: tuple[str, ...]) -> Object:
        """The kind of a value that has a release action, or `ways` as further endings."""
        kind = self._resources.get((cls, ways))
        if kind is None:
            if len(self._resources) >= CACHE_LIMIT:
                self._resources.clear()
            kind = self._resources[cls, ways] = self._resource(profile_of(cls), ways)
        return kind

    def _resource(self, profile: Profile, ways: tuple[str, ...]) -> Object:
        row = Object
        if profile.declares:
            row = Collection if issubclass(profile.cls, tuple) else Record
        return self._built(row, profile, tuple(dict.fromkeys([*profile.ways, *ways])))

    def _built(self, row: type[Object], profile: Profile, ways: tuple[str, ...] | None) -> Object:
        kind = row(self, profile, ways)
        proxies.build(kind)
        intercept_pools(profile.cls)
        return kind

    def as_declared(self, kind: Any, form: str) -> None:
        row = self._row_for(kind, form)
        kind.variants[form] = None if row is None else self._built(row, kind.profile, None)

    def _row_for(self, kind: Object, form: str) -> type[Object] | None:
        if form in (Form.ITEMS, Form.MAPPING):
            return ForeignCollection if type(kind) is Object and not kind.must_release else None
        row, members = _AS_DECLARED[form]
        fits = any(map(kind.profile.has, members)) and not kind.profile.declared_ways
        return row if fits and not isinstance(kind, (Scalar, Collection, row)) else None
