"""Declaring protocols, checking payloads, and describing both."""

import io
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import (
    Annotated,
    Any,
    Generic,
    Literal,
    NewType,
    Optional,
    Protocol,
    TextIO,
    TypedDict,
    TypeVar,
)

import pytest
from typing_extensions import TypeAliasType

from linpy import Linear, session
from linpy.session import (
    Choose,
    Dual,
    End,
    Offer,
    ProtocolError,
    Recv,
    Send,
    channel,
    describe,
)

T = TypeVar("T")
N = TypeVar("N")
Json = TypeAliasType("Json", "int | str | list[Json] | dict[str, Json]")
Tree = int | list["Tree"]
UserId = NewType("UserId", int)


class Point(TypedDict):
    x: int


class Quacks(Protocol):
    def quack(self): ...


class Many(Choose[Send[T, "Many[T]"], End], Generic[T]):
    pass


class Ask(Send[T, Recv[bool, N]]):
    pass


class Growing(Send[T, "Growing[list[T]]"]):
    pass


class Circle(Dual["Circle"]):
    pass


def test_the_public_names():
    assert " ".join(session.__all__) == (
        "Choose Dual End Endpoint Left Listener Offer PeerError ProtocolError Recv Right Send "
        "attach channel connect describe listen onto_queue spawn_process spawn_task spawn_thread"
    )


@pytest.mark.parametrize(
    ("declared", "right", "wrong"),
    [
        (int, True, 1.0),
        (float, 1, "1"),
        (None, None, 0),
        (int | None, None, ""),
        (Optional[str], "", 0),  # noqa: UP045
        (Literal["a", 1], 1, True),
        (list[int], [1, 2], [1, "2"]),
        (list[int], [], ()),
        (tuple[int, str], (1, ""), (1, "", 2)),
        (tuple[int, ...], (1, 2, 3), (1, 2, "")),
        (tuple[()], (), (1,)),
        (dict[str, list[int]], {"a": [1]}, {"a": [None]}),
        (Mapping[str, int], {"a": 1}, {1: 1}),
        (Sequence[int], range(3), {1}),
        (set[int], {1}, {""}),
        (Annotated[int, {"not": "hashable"}], 1, ""),
        (Linear[int], 1, ""),
        (UserId, 1, ""),
        (Point, {"x": 1}, {}),
        (Json, {"a": [1, {"b": ""}]}, {"a": [1, {"b": 2.5}]}),
        ("Tree", [1, [2, [3]]], [1, [2, [""]]]),
        (Callable[[int], int], abs, 1),
        (type[int], bool, 1),
        (TextIO, io.StringIO(), ""),
    ],
    ids=lambda value: str(value).partition(" at 0x")[0],
)
def test_payloads(declared, right, wrong):
    ours, theirs = channel(Send[declared, End])
    with pytest.raises(ProtocolError, match="the payload is"):
        ours.send(wrong)
    ours.send(right).close()
    value, theirs = theirs.recv(0)
    theirs.close()
    assert value is right


@pytest.mark.parametrize("declared", [Any, object, T, Quacks, "OnlyForTypeCheckers"], ids=str)
def test_what_cannot_be_checked_is_accepted(declared):
    ours, theirs = channel(Send[declared, End])
    ours.send(1).close()
    value, theirs = theirs.recv(0)
    theirs.close()
    assert value == 1


def test_a_misfit_is_named_with_its_place():
    ours, theirs = channel(Send[dict[str, list[int]], End])
    with pytest.raises(ProtocolError) as caught:
        ours.send({"a": [1, "2"]})
    ours.cancel(), theirs.cancel()
    assert caught.value.problem == (
        "the next step is `send dict[str, list[int]]`, "
        "but item 1 of the value for 'a' of the payload is '2' (str)"
    )
    # Python 3.10 puts back one frame of the function that re-raises.
    shown = caught.traceback if sys.version_info >= (3, 11) else caught.traceback[:1]
    assert {str(entry.path) for entry in shown} == {__file__}


def test_generic_protocols():
    assert describe(Ask[str, Many[int]]).splitlines() == [
        "Ask:  send str -> 1",
        "1:    recv bool -> Many",
        "Many: choose left -> 3, choose right -> End",
        "3:    send int -> Many",
        "End:  close",
    ]
    assert describe(Ask[str, Ask[int, End]]).splitlines()[::2] == [
        "Ask 0: send str -> 1",
        "Ask 2: send int -> 3",
        "End:   close",
    ]


def test_protocols_local_to_a_function():
    def make(payload):
        class Ping(Send[payload, "Pong"]):
            pass

        class Pong(Recv[payload, Ping]):
            pass

        return describe(Ping)

    assert make(int) == "Ping: send int -> Pong\nPong: recv int -> Ping"
    assert make(str) == "Ping: send str -> Pong\nPong: recv str -> Ping"


@pytest.mark.skipif(sys.version_info < (3, 12), reason="the `type` statement")
def test_type_statements():
    names = dict(globals())
    exec("type Loop[A] = Offer[Recv[A, Loop[A]], End]", names)
    assert describe(names["Loop"][int]).splitlines() == [
        "Loop: offer left -> 1, offer right -> End",
        "1:    recv int -> Loop",
        "End:  close",
    ]


def test_a_long_protocol_needs_no_recursion():
    protocol = End
    for _ in range(1500):
        protocol = _named(protocol)
    assert len(describe(protocol).splitlines()) == 1501


def _named(rest):
    class Next(Send[int, rest]):
        pass

    return Next


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        (int, "is not a protocol"),
        (Send[int, str], "<class 'str'> is not a protocol"),
        (Send, "needs its two arguments"),
        (Dual, "is not a protocol"),
        (Send[int, "Missing"], "name 'Missing' is not defined"),
        (Circle, "Circle is defined as itself"),
        (Growing[int], "ever larger arguments"),
    ],
)
def test_what_is_no_protocol(protocol, message):
    with pytest.raises(TypeError, match=message):
        channel(protocol)


def test_mermaid_keeps_a_payload_as_text():
    assert describe(Offer[Recv[Literal['a";\n<b>'], End], End], "mermaid").splitlines() == [
        "stateDiagram-v2",
        '    state "0" as s0',
        '    state "1" as s1',
        '    state "End" as s2',
        "    [*] --> s0",
        "    s0 --> s1: offer left",
        "    s0 --> s2: offer right",
        "    s1 --> s2: recv Literal['a#34;#59;#92;n#60;b#62;']",
        "    s2 --> [*]: close",
    ]
    with pytest.raises(ValueError, match="'text' or 'mermaid'"):
        describe(End, "dot")
