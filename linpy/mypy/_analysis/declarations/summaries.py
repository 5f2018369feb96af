"""What the body of a function has shown of it, where its signature does not say."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

# As the position in a result:
WHOLE = -1
ITEMS = -2


class Usage(NamedTuple):
    """What becomes of a parameter that is neither stored nor handed to unknown code."""

    members: tuple[str, ...]  # the methods and attributes that some path uses
    ended: bool = False  # on every path: by one of those, or by a stubbed function
    taken: bool = False  # by a stubbed function
    returned: bool = False  # on every path


class Gift(NamedTuple):
    """A part of the result that is owed on every path."""

    position: int
    class_name: str = ""
    optional: bool = False
    callback: str | None = None  # it is the result of this parameter, and owed only if that is
    returned_to: tuple[str, ...] = ()


class Summary(NamedTuple):
    parameters: dict[str, Usage]
    gifts: tuple[Gift, ...] = ()
    width: int = 0  # of the result, if it is a tuple
    result_class: str = ""  # a stubbed class, of which every result is an instance
    fields: Sequence[str] = ()  # of the result, if it is a plain record
    repeated: Sequence[str] = ()  # the callbacks that some path calls more than once

    @classmethod
    def from_json(cls, data: Any) -> Summary:
        parameters, gifts, *rest = data
        usages = {name: Usage(tuple(each[0]), *each[1:]) for name, each in parameters.items()}
        owed = (Gift(*each)._replace(returned_to=tuple(each[-1])) for each in gifts)
        return cls(usages, tuple(owed), *rest)
