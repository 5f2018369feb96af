import functools
import inspect
import io
import pickle
import queue
import sys
import typing
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Optional, TextIO, TypeVar, Union

import pytest

import linpy
from linpy import (
    Borrow,
    DoubleUseError,
    LeakError,
    Linear,
    Mult,
    MultiplicityError,
    Ur,
    consume,
    linear,
    move,
    own,
)
from tests.core.things import Thing, identity, is_token

if TYPE_CHECKING:
    from nowhere import Hidden  # noqa: F401

A = TypeVar("A")
File = Linear[TextIO]
Pair = tuple[Linear[A], int]
Json = Union[int, str, list["Json"]]  # noqa: UP007


def dropping(annotation):
    def drop(x):
        pass

    drop.__annotations__ = {"x": annotation}
    return linear(drop)


@pytest.mark.parametrize(
    "annotation",
    [
        Linear[Thing],
        Linear["Thing"],
        "Linear[Thing]",
        "'Linear[Thing]'",
        "linpy.Linear[Thing]",
        "Linear[Hidden]",
        "Linear[Hidden.Inner[int]]",
        "Linear[queue.Queue[int]]",
        "Linear",
        File,
        "File",
        Linear[Thing] | None,
        Linear[Thing | None],
        Optional[Linear[Thing]],  # noqa: UP045
        "Optional[Linear[Thing]]",
        "None | Linear[Thing]",
        Linear[Thing] | str,
        "str | Linear[Hidden]",
        Annotated[Linear[Thing], "note"],
        "Annotated[Linear[Thing], dict(a=1)]",
        Linear[Annotated[Thing, "note"]],
        Linear[Linear[Thing]],
        Mult[linpy.One, Thing],
        "typing.Final[Linear[Thing]]",
    ],
    ids=str,
)
def test_every_spelling_of_linear_is_enforced(annotation):
    with pytest.raises(LeakError, match="`x`"):
        dropping(annotation)(Thing())


@pytest.mark.parametrize(
    "annotation",
    [Thing, "Hidden", Ur[Thing], Linear[Ur[Thing]], Mult[linpy.Many, Thing], "not a type!", Json],
    ids=str,
)
def test_an_unrestricted_parameter_drops_plain_values_and_refuses_tokens(annotation):
    drop = dropping(annotation)
    assert drop(Thing()) is None
    token = own(Thing())
    with pytest.raises(MultiplicityError, match="parameter `x` of drop"):
        drop(token)
    consume(token)


@pytest.mark.parametrize(
    ("annotation", "words"),
    [
        (queue.Queue[Linear[Thing]], "inside Queue"),
        ("Hidden[Linear[Thing]]", "inside Hidden"),
        (type[Linear[Thing]], "inside type"),
        (dict[Linear[str], int], "the key of dict"),
        ("typing.ClassVar[Linear[Thing]]", "inside ClassVar"),
        (Ur[Linear[Thing]], "contradicts"),
        (Ur[list[Linear[Thing]]], "contradicts"),
        ("Borrow[Linear[Thing]]", "contradicts"),
        ("Linear[linpy.Affine[Thing]]", "contradicts"),
        ("Linear[int, str]", "takes one type"),
        ("Mult[int, Thing]", "takes a multiplicity"),
        ("Mult[Thing]", "takes a multiplicity"),
        ("Hidden.Linear[Thing]", "`Linear` is not defined"),
    ],
    ids=str,
)
def test_a_marker_with_no_meaning_is_refused(annotation, words):
    with pytest.raises(MultiplicityError, match=words) as caught:
        dropping(annotation)(Thing())
    assert "parameter `x`" in str(caught.value)
    assert isinstance(caught.value, TypeError)


def test_a_marker_that_was_never_imported_is_an_error():
    names = {"linear": linear}
    exec("@linear\ndef f(x: 'Linear[int]'): pass", names)
    with pytest.raises(MultiplicityError, match="TYPE_CHECKING"):
        names["f"](1)
    names["Linear"] = Linear
    with pytest.raises(LeakError):
        names["f"](1)


def test_a_marker_on_what_cannot_be_returned_is_refused():
    @linear
    def items() -> Borrow[Iterator[int]]:
        yield 1

    with pytest.raises(MultiplicityError, match="no meaning on a generator"):
        items()


def test_a_local_alias_in_a_string_counts():
    Local = Linear[Thing]

    @linear
    def drop(x: "Local") -> None:
        pass

    with pytest.raises(LeakError):
        drop(Thing())


@pytest.mark.parametrize("annotation", [Pair[Thing], "Pair[Thing]"], ids=str)
def test_a_generic_alias_keeps_its_markers(annotation):
    with pytest.raises(LeakError, match="position 0 of argument `x`"):
        dropping(annotation)((Thing(), 1))


@pytest.mark.skipif(sys.version_info < (3, 12), reason="needs the `type` statement")
def test_a_recursive_alias_is_linear_all_the_way_down():
    names = {"__name__": __name__, **globals()}
    exec("type Tree = Linear[Thing] | tuple[Tree, Tree]", names)
    with pytest.raises(LeakError) as caught:
        dropping(names["Tree"])((Thing(), (Thing(), Thing())))
    assert len(caught.value.leaks) == 2


def test_none_and_the_unmarked_side_of_a_union_are_not_owed():
    assert dropping(Linear[Thing] | None)(None) is None
    assert dropping(Linear[Thing] | str)("text") is None


def test_defaults_keywords_and_variadics():
    @linear
    def take(
        a: Linear[int],
        /,
        b: Linear[int] = 2,
        *cs: Linear[int],
        d: Linear[int] = 4,
        **es: Linear[int],
    ):
        assert all(map(is_token, (a, b, *cs, d, *es.values())))
        return a + b + sum(cs) + d + sum(es.values())

    assert take(1) == 7
    assert take(own(1), own(1), own(1), 1, d=own(1), a=own(1)) == 6


def test_a_variadic_leak_names_its_place():
    @linear
    def first(*files: Linear[Thing], **named: Linear[Thing]) -> None:
        consume(files[0])

    with pytest.raises(LeakError, match=r"files\[1\]"):
        first(Thing(), Thing())
    with pytest.raises(LeakError, match="`log`"):
        first(Thing(), log=Thing())


def test_a_call_that_does_not_bind_spends_nothing():
    token = own(1)
    with pytest.raises(TypeError, match="identity"):
        identity(token, 2)
    with pytest.raises(TypeError, match="too many"):
        linear(functools.partial(identity.__wrapped__))(token, 2)
    assert move(token) == 1


def test_a_list_of_linear_items_is_a_plain_list_of_tokens():
    @linear
    def close_all(files: list[Linear[TextIO]]) -> int:
        assert type(files) is list
        sizes = sum(len(f.read()) for f in files)
        while files:
            files.pop().close()
        return sizes

    first, second = io.StringIO("ab"), own(io.StringIO("c"))
    files = [first, second]
    assert close_all(files) == 3
    assert files == []
    assert first.closed and second.closed


def test_a_token_in_an_unmarked_position_is_refused():
    token = own(b"")
    with pytest.raises(MultiplicityError, match="position 0 of argument `x`"):
        dropping(tuple[bytes, Linear[Thing]])((token, Thing()))
    consume(token)


def test_a_token_inside_an_unrestricted_container_is_refused():
    token = own(Thing())
    for argument in ([token], (1, [token]), {"k": token}):
        with pytest.raises(MultiplicityError):
            dropping(object)(argument)
    consume(token)


def test_items_of_an_iterable_can_be_linear():
    @linear
    def finish(things: Iterable[Linear[Thing]], skip: bool = False) -> None:
        for thing in things:
            if not skip:
                consume(thing)

    for make in (lambda: [Thing(), own(Thing())], lambda: (Thing() for _ in "ab")):
        finish(make())
        with pytest.raises(LeakError):
            finish(make(), skip=True)


def test_marked_parts_of_a_result_become_tokens():
    @linear
    def make() -> tuple[int, Linear[Thing], dict[str, Linear[Thing]], Linear[Thing] | None]:
        return 1, Thing(), {"k": Thing()}, None

    number, thing, table, nothing = make()
    assert (type(number), type(table), nothing) == (int, dict, None)
    consume(thing)
    consume(table["k"])
    with pytest.raises(DoubleUseError):
        consume(table["k"])


def test_the_wrapper_passes_for_the_original():
    assert identity(1) == 1
    assert inspect.isfunction(identity)
    assert str(inspect.signature(identity)) == str(inspect.signature(identity.__wrapped__))
    assert typing.get_type_hints(identity).keys() == {"x", "return"}
    assert pickle.loads(pickle.dumps(identity)) is identity


def test_parameters_may_have_any_name():
    @linear
    def odd(type: Linear[int], self: int, result: int, _lp_plan: int = 0) -> int:
        return type + self + result + _lp_plan

    @linear
    def usual(type: Linear[int], lane: int, résultat: int) -> int:
        return type + lane + résultat

    assert odd(own(1), 2, 3, 4) == 10
    assert usual(own(1), 2, 3) == 6


def test_a_default_value_is_never_turned_into_code():
    class Nasty:
        def __repr__(self):
            return "1/0"

    nasty = Nasty()

    @linear
    def given(x: object = nasty) -> object:
        return x

    assert given() is nasty
