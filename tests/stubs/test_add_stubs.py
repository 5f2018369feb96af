"""A user's own stubs, as they are really saved, and broken ones."""

import asyncio
import itertools
import re
import sys
import types

import pytest

from linpy import (
    BorrowError,
    DoubleUseError,
    LeakError,
    MultiplicityError,
    acquire,
    add_stubs,
    consume,
    own,
    release,
    run_rio,
)
from linpy._core.stubs import REGISTRY

LIBRARY = """
class Channel:
    def get(self): return "message"
    def __next__(self): raise StopIteration
    def close(self): pass
    def __enter__(self): return self
    def __exit__(self, *details): self.close()
class Client:
    closes = 0
    def disconnect(self): self.closes += 1
    def channel(self): return Channel()
    def fork(self): return Client()
    def absorb(self, first, second=None): return type(first)
    async def afork(self): return Client()
    async def drain(self): return "drained"
class Special(Client): pass
"""
STUB = """\
# Für den Broker
from linpy import Affine, Borrow, Linear

class Client:
    def disconnect(self: Linear[Client]) -> None: ...
    def channel(self) -> Borrow[Channel]: ...
    def fork(self) -> Linear[Client]: ...
    def absorb(self, first: Linear[Client], second: Linear[Client] | None = None) -> type: ...
    async def afork(self) -> Linear[Client]: ...
    async def drain(self: Affine[Client]) -> str: ...
"""
NUMBERS = itertools.count()


@pytest.fixture
def library(monkeypatch):
    module = types.ModuleType(f"broker{next(NUMBERS)}")
    exec(LIBRARY, vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(REGISTRY, "added", [])
    return module


@pytest.fixture
def path(library, tmp_path):
    return tmp_path / f"{library.__name__}.pyi"


def assert_applies(cls):
    with run_rio():
        client = own(raw := cls())
        channel = client.channel()
        assert channel.get() == "message"
        client.disconnect()
        with pytest.raises(DoubleUseError):
            client.disconnect()
        with pytest.raises(BorrowError):
            channel.get()
    assert raw.closes == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_however_it_was_saved(library, path, encoding, newline):
    path.write_bytes(STUB.replace("\n", newline).encode(encoding))
    add_stubs(path)
    assert_applies(library.Client)


def test_a_folder_reaches_subclasses_and_classes_seen_before(library, path):
    consume(own(library.Special()))
    path.write_text(STUB, "utf-8")
    add_stubs(str(path.parent))
    assert_applies(library.Special)


def test_a_stub_lets_a_loan_of_an_iterator_be_closed(library, path):
    path.write_text(STUB + "class Channel:\n    def close(self) -> None: ...\n", "utf-8")
    add_stubs(path)
    client = own(library.Client())
    with client.channel() as channel:
        channel.close()
    assert channel.get() == "message"
    client.disconnect()


def test_marked_results_and_parameters(library, path):
    path.write_text(STUB, "utf-8")
    add_stubs(path)

    async def main():
        async with run_rio():
            client = own(library.Client())
            child, other = client.fork(), await client.afork()
            pooled = acquire(library.Client(), id)
            with pytest.raises(DoubleUseError, match="twice"):
                client.absorb(child, second=child)
            with pytest.raises(MultiplicityError, match="bypass"):
                client.absorb(child, pooled)
            release(pooled)
            assert client.absorb(child) is library.Client
            assert await client.drain() == await client.drain() == "drained"
            assert other.closes == 0

    with pytest.raises(LeakError) as caught:
        asyncio.run(main())
    assert len(caught.value.leaks) == 1


@pytest.mark.parametrize(
    ("old", "new", "line", "problem"),
    [
        ("fork(self) ->", "fork(self ->", 7, ""),
        ("class Client", "class Clent", 4, "has no class `Clent`"),
        ("def disconnect", "def disconect", 5, "has no method `disconect`"),
        ("self: Linear[Client]", "self: Liner[Client]", 5, "`Liner` is not a marker"),
        ("Borrow[Channel]", "Borrow", 6, "needs a type"),
        ("Borrow[Channel]", "dict[str, Borrow[Channel]]", 6, "has no meaning"),
        ("class Client:", "def connect() -> Linear[Client]: ...\nclass Client:", 4, "no function"),
    ],
)
def test_a_broken_stub_names_its_line_and_adds_nothing(library, path, old, new, line, problem):
    path.write_text(STUB.replace(old, new, 1), "utf-8")
    with pytest.raises(ValueError, match=f"^{re.escape(str(path))}:{line}: .*{problem}"):
        add_stubs(path)
    with run_rio():
        client = own(library.Client())
        client.disconnect()
        consume(client)


def test_a_stub_for_a_module_imported_later_is_checked_then(library, path, monkeypatch):
    path.write_text(STUB.replace("def disconnect", "def disconect"), "utf-8")
    with monkeypatch.context() as patch:
        patch.delitem(sys.modules, library.__name__)
        add_stubs(path)
    with pytest.raises(ValueError, match=r"pyi:5: .* no method"):
        own(library.Client())


def test_a_name_under_a_version_check_may_be_missing(library, path):
    future = (
        "    if sys.version_info >= (4,):\n        def later(self: Linear[Client]) -> None: ...\n"
    )
    path.write_text(STUB + future, "utf-8")
    add_stubs(path)
    assert_applies(library.Client)


def test_what_is_no_stub(path):
    with pytest.raises(ValueError, match="no such stub"):
        add_stubs(path)
    with pytest.raises(ValueError, match="holds no .pyi"):
        add_stubs(path.parent)
    path.write_bytes(STUB.encode("utf-16-le"))
    with pytest.raises(ValueError, match="save it as UTF-8"):
        add_stubs(path)
