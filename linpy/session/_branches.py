"""What an offer returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic

from .._core.markers import Linear
from ._protocols import P_co

if TYPE_CHECKING:
    from ._endpoint import Endpoint


@dataclass(slots=True)
class Left(Generic[P_co]):
    """The peer chose the first branch, and `endpoint` goes on with it."""

    __module__ = "linpy.session"
    endpoint: Linear["Endpoint[P_co]"]


@dataclass(slots=True)
class Right(Generic[P_co]):
    """The peer chose the second branch, and `endpoint` goes on with it."""

    __module__ = "linpy.session"
    endpoint: Linear["Endpoint[P_co]"]
