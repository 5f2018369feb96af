"""Stubbed methods: their arguments, their loans and their next states."""

import asyncio
import itertools
import sys
import types

import pytest

from linpy import (
    BorrowError,
    DoubleUseError,
    MultiplicityError,
    add_stubs,
    consume,
    own,
    run_rio,
)
from linpy._core.stubs import REGISTRY
from tests.core.things import Thing, is_token
from tests.language.parts import is_spent

LIBRARY = """
class Client:
    def disconnect(self): pass
    def upgrade(self): return Client()
    def view(self, of=None): return of or Client()
    def itself(self): return self
    def wrap(self, first): return first
    async def aview(self): return Client()
    def mix(self, seen=None, taken=None, free=None): return type(seen), type(taken)
"""
STUB = """
from linpy import Borrow, Linear, Ur

class Client:
    def disconnect(self: Linear[Client]) -> None: ...
    def upgrade(self: Linear[Client]) -> Linear[Client]: ...
    def view(self, of: object = None) -> Borrow[Client]: ...
    def itself(self) -> Borrow[Client]: ...
    def wrap(self, first: Linear[object]) -> Borrow[object]: ...
    async def aview(self) -> Borrow[Client]: ...
    def mix(self, seen: Borrow[object], taken: Linear[object], free: Ur[object]) -> object: ...
"""
NUMBERS = itertools.count()


@pytest.fixture
def stub(monkeypatch, tmp_path):
    """Where the stub of a new module goes."""
    module = types.ModuleType(f"edge{next(NUMBERS)}")
    exec(LIBRARY, vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(REGISTRY, "added", [])
    return tmp_path / f"{module.__name__}.pyi"


@pytest.fixture
def client(stub):
    stub.write_text(STUB, "utf-8")
    add_stubs(stub)
    token = own(sys.modules[stub.stem].Client())
    yield token
    if not is_spent(token):
        token.disconnect()


def test_marked_parameters_get_bare_values_by_position_and_by_keyword(client):
    seen, first, second = own(Thing()), own(Thing()), own(Thing())
    assert client.mix(seen, first) == client.mix(taken=second, seen=seen) == (Thing, Thing)
    assert is_spent(first) and is_spent(second)
    consume(seen)


def test_an_unrestricted_parameter_refuses_a_token_before_another_is_taken(client):
    taken, free = own(Thing()), own(Thing())
    with pytest.raises(MultiplicityError, match="Ur"):
        client.mix(None, taken, free)
    consume((taken, free))


def test_a_lending_method_gives_back_its_receiver_or_a_token_as_they_are(client):
    thing = own(Thing())
    assert client.itself() is client
    assert client.view(of=thing) is thing
    consume(thing)


def test_a_lending_method_whose_result_is_dropped_still_gets_its_keywords(client):
    for _ in range(2):
        with pytest.raises(TypeError, match="wrong"):
            client.view(wrong=1)


def test_a_loan_is_made_on_the_line_that_asked_for_it(client):
    def view():
        return client.view()

    loan = view()
    client.disconnect()
    with pytest.raises(BorrowError) as caught:
        loan.itself()
    assert caught.value.made.line == view.__code__.co_firstlineno + 1


def test_a_lending_method_may_consume_an_argument_or_be_awaited(client):
    thing = own(Thing())
    loans = [client.wrap(thing), asyncio.run(client.aview())]
    assert is_spent(thing) and all(map(is_token, loans))
    for loan in loans:
        with pytest.raises(BorrowError):
            consume(loan)


def test_a_lending_method_that_is_called_by_other_code_gives_that_its_result(client):
    found = []
    found.extend(map(client.view, [None]))
    sorted([None], key=lambda it: found.append(client.view(it)))
    (found.append if found else client.view)(client.view())
    assert list(map(is_token, found)) == [True] * 3


def test_the_next_state_of_an_outer_token_may_leave_a_scope(client):
    with run_rio():
        upgraded = client.upgrade()
    upgraded.disconnect()
    with pytest.raises(DoubleUseError):
        upgraded.disconnect()


@pytest.mark.parametrize(
    "method",
    [
        "gone(self: Linear[Client]) -> None",
        "gone(self: Ur[Client]) -> None",
        "gone(self) -> Borrow[Client]",
        "gone(self, other: Linear[Client]) -> None",
    ],
)
def test_any_marker_on_a_method_that_the_class_lacks_is_refused(stub, method):
    stub.write_text(f"{STUB}    def {method}: ...\n", "utf-8")
    with pytest.raises(ValueError, match="has no method `gone`"):
        add_stubs(stub)
