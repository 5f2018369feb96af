"""Annotations that name what is imported only under `if TYPE_CHECKING:`."""

import sys
import types

import pytest

from linpy import DoubleUseError, LeakError, MultiplicityError, own, run_rio, signature
from tests.language.parts import is_token

SOURCE = """
from dataclasses import dataclass
from typing import TYPE_CHECKING
from linpy import Linear, consume, linear

if TYPE_CHECKING:
    from collections.abc import Iterator
    from queue import Queue
    from nowhere import Row

@linear
def rows(first: Linear[Row], other: Row | Linear[int]) -> Iterator[Linear[int]]:
    yield first + other

@linear
def lose(row: Row | Linear[int]) -> None:
    pass

@linear
def queued(jobs: Queue[Linear[int]]) -> None:
    pass

@linear
@dataclass
class Box:
    item: Linear[Row]
    label: Row = None

    def empty(self: Linear[Box], into: Row = None) -> Row:
        consume(self.item)
"""
UNQUOTED = pytest.param("", marks=pytest.mark.skipif(sys.version_info < (3, 14), reason="3.14"))


@pytest.fixture(params=["from __future__ import annotations", UNQUOTED], ids=["text", "unquoted"])
def module(request, monkeypatch):
    made = types.ModuleType("missing_names")
    monkeypatch.setitem(sys.modules, made.__name__, made)
    exec(request.param + SOURCE, vars(made))
    return made


def test_a_marker_inside_a_missing_name_of_collections_abc_counts(module):
    assert signature(module.rows).startswith("Row ⊸ ")
    with run_rio():
        (item,) = module.rows(own(1), own(2))
        assert is_token(item) and item == 3


def test_a_marker_beside_a_missing_name_counts(module):
    with pytest.raises(LeakError):
        module.lose(1)


def test_a_marker_inside_any_other_missing_name_is_refused(module):
    with pytest.raises(MultiplicityError, match="no meaning"):
        module.queued(None)


def test_fields_and_methods_may_have_missing_names(module):
    box = module.Box(own(1))
    box.empty()
    with pytest.raises(DoubleUseError):
        box.empty()
