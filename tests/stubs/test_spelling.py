"""What a stub can say, as the data that tokens, the watcher and the checker are given."""

import io
import os
import socket
import sqlite3
import subprocess
import sys
import types
from multiprocessing.shared_memory import SharedMemory

import pytest

from linpy._core.markers import Marker
from linpy._core.stubs import UNKNOWN, Registry, StubError, read_module

STUB = """\
def connect(address: str) -> Linear[Link]: ...
dial = connect

@overload
def fetch(url: str, stream: Literal[True], *, mode: Literal["r"] | None = None) -> Linear[Link]: ...
@overload
def fetch(url: str, stream: bool = False) -> Link: ...

@reusable
class Link:
    state: Ended[Literal["closed", "lost"]]
    def pending(self) -> Ended[Literal[0]]: ...
    @owes("forget", by="address")
    def __new__(cls, fd: Linear[int] | None = None) -> Linear[Link]: ...
    @staticmethod
    def adopt(fd: Linear[int]) -> Linear[Link]: ...
    @repeatable
    def close(self: Linear[Link]) -> None: ...
    @may_end
    def read(self) -> bytes: ...
    @may_end("begin")
    def commit(self) -> None: ...
    @property
    def body(self: Affine[Link]) -> bytes: ...

class Pool:
    def take(self) -> Awaitable[Linear[Link]] | AsyncContextManager[Borrow[Link]]: ...
    async def give(self, link: Linear[Link]) -> None: ...
    def upgrade(self, link: Linear[Link]) -> Linear[Link]: ...

class Wrapper:
    inner: Ended[Link]
    left: Exhausted[Literal[0]]
"""


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "wire.pyi").write_text(STUB, "utf-8")
    return path


@pytest.fixture
def stub(path):
    return read_module("wire", str(path))


def test_functions_and_their_other_names(stub):
    assert list(stub.functions) == ["connect", "dial", "fetch"]
    dial = stub.functions["dial"]
    assert (dial.name, dial.is_static, dial.result.marker) == ("dial", True, Marker.LINEAR)


@pytest.mark.parametrize(
    ("args", "kwargs", "is_owed"),
    [
        (["url"], {}, False),
        (["url", True], {}, True),
        (["url"], {"stream": 1}, True),
        (["url"], {"stream": None}, False),
        (["url", True], {"mode": "r"}, True),
        (["url", True], {"mode": "w"}, False),
        ([UNKNOWN, True], {}, True),
        (["url", UNKNOWN], {}, None),
        (["url", UNKNOWN], {"mode": "w"}, False),
    ],
)
def test_the_first_overload_that_fits_is_chosen(stub, args, kwargs, is_owed):
    chosen = stub.functions["fetch"].choose(args, kwargs)
    assert (chosen and chosen.result.marked) is is_owed


def test_what_a_class_can_say(stub):
    link = stub.classes[0]
    assert link.reusable and list(link.functions) == ["__new__", "adopt"]
    assert link.functions["__new__"].owes == ("forget",)
    assert link.functions["__new__"].owes_by == "address"
    for function in link.functions.values():
        (fd,) = function.parameters
        assert fd.takes and fd.type.is_descriptor
        assert [fd.key([3], {}), fd.key([], {"fd": 3}), fd.key([], {})] == [0, "fd", None]
    close, read, commit, body = map(link.members.get, ["close", "read", "commit", "body"])
    assert close.consumes and close.repeatable and not close.outlives
    assert read.may_end and not read.consumes
    assert commit.may_end_results == ("begin",) and not commit.may_end
    assert body.consumes and body.outlives and not body.is_method


def test_a_pool_takes_back_what_it_gave(stub):
    take = stub.classes[1].members["take"]
    assert take.returned_to == ("give",)
    assert take.result.awaited.marker is Marker.LINEAR
    assert take.result.entered.marker is Marker.BORROW


def test_every_sign_must_show_the_end_unless_one_is_proof(path, monkeypatch):
    registry = Registry()
    registry.add(path)
    module = types.ModuleType("wire")
    module.Link = type("Link", (), {"state": "open", "left": 1, "pending": lambda it: it.left})
    module.Wrapper = type("Wrapper", (), {})
    for name in "close read commit adopt forget".split():
        setattr(module.Link, name, id)
    monkeypatch.setitem(sys.modules, "wire", module)
    link, wrapper = module.Link(), module.Wrapper()
    assert not registry.has_ended(wrapper)
    wrapper.inner, link.state = link, "lost"
    assert not registry.has_ended(link) and not registry.has_ended(wrapper)
    link.left = 0
    assert registry.has_ended(link) and registry.has_ended(wrapper)
    wrapper.left, link.left = 0, 1
    assert registry.has_ended(wrapper)


@pytest.mark.parametrize("make", [io.BytesIO, socket.socket, lambda: sqlite3.connect(":memory:")])
def test_the_end_of_a_real_value_is_seen(make):
    registry, value = Registry(), make()
    assert not registry.has_ended(value)
    value.close()
    assert registry.has_ended(value)


def test_who_takes_a_descriptor_over():
    takers = {(it.holder, it.member.name) for it in Registry().takers(os.close)}
    assert takers >= {(os, "fdopen"), (io, "open"), (socket.socket, "__new__")}
    assert not takers & {(os, "close"), (os, "dup")}
    assert Registry().takers(print) == Registry().takers([].append) == []


def test_a_bundled_stub_skips_what_this_version_lacks(monkeypatch):
    monkeypatch.delattr(os, "pipe")
    monkeypatch.delattr(subprocess.Popen, "communicate")
    registry = Registry()
    names = {target.member.name for target in registry.targets("os")}
    assert "close" in names and "pipe" not in names
    assert registry.for_class(subprocess.Popen).endings == ("wait", "__exit__")


def test_only_our_newer_stubs_are_lenient(tmp_path):
    registry = Registry()
    assert registry.for_class(SharedMemory).lenient
    assert not registry.for_class(io.StringIO).lenient and not registry.for_class(dict).lenient
    (tmp_path / "multiprocessing.shared_memory.pyi").write_text(
        "class SharedMemory:\n    def close(self: Linear[SharedMemory]) -> None: ...", "utf-8"
    )
    registry.add(tmp_path)
    assert not registry.for_class(SharedMemory).lenient


def test_no_stub_is_read_before_it_is_needed():
    program = """
import sys
sys.addaudithook(lambda event, args: event == "open" and str(args[0]).endswith(".pyi") and print(1))
from linpy import *
from linpy._core.stubs import REGISTRY
REGISTRY.names()
print("asked")
REGISTRY.for_module("os")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["asked", "1"]


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('by="address"', "by=address", "13: the only keyword"),
        ('("forget", by="address")', "", "13: `@owes` takes methods in quotes"),
        ('"forget"', "forget", "13: `@owes` takes methods in quotes"),
        ("@may_end\n", "@reusable\n", "19: `@reusable` belongs on a class"),
        ("@reusable", "@repeatable", "9: `@repeatable` belongs on a method"),
        ("@may_end\n", "@repeatable\n", "20: `read` ends nothing"),
        ("Ended[Link]", "Ended", "32: `Ended` needs a type"),
        ("read(self)", "read()", "20: `read` has no `self`"),
    ],
)
def test_a_misplaced_word_names_its_line(path, old, new, problem):
    path.write_text(STUB.replace(old, new), "utf-8")
    with pytest.raises(StubError, match=f"wire.pyi:{problem}"):
        read_module("wire", str(path))
