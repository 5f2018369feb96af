"""The collections keep Python's habits."""

import sys

import pytest

import linpy.collections
from linpy import Array, Borrow, DoubleUseError, FrozenArray, Linear, consume, linear, own, run_rio
from linpy.collections import HashMap, PriorityQueue, Set, Vector


def test_public_names():
    assert linpy.collections.__all__ == ["HashMap", "PriorityQueue", "Set", "Vector"]
    assert {each.__module__ for each in (HashMap, PriorityQueue, Set, Vector)} == {
        "linpy.collections"
    }


@pytest.mark.parametrize(
    ("make", "text", "frozen"),
    [
        (lambda: Vector[int]([1, 2]), "Vector([1, 2])", FrozenArray([1, 2])),
        (lambda: Vector.alloc(2, "x"), "Vector(['x', 'x'])", FrozenArray("xx")),
        (lambda: HashMap({"a": 1}), "HashMap({'a': 1})", {"a": 1}),
        (lambda: Set("aba"), "Set(['a', 'b'])", frozenset("ab")),
        (
            lambda: PriorityQueue([(2, {}), (1, {}), (1, {0: 0})]),
            "PriorityQueue([(1, {}), (1, {0: 0}), (2, {})])",
            FrozenArray([(1, {}), (1, {0: 0}), (2, {})]),
        ),
    ],
)
def test_repr_truth_and_freeze(make, text, frozen):
    c = make()
    items = iter(c)
    assert (repr(c), bool(c)) == (text, True)
    done = c.freeze()
    assert done == frozen
    with pytest.raises(TypeError):
        done[0] = 1
    for use in (len, list, lambda _: next(items), lambda c: 1 in c):
        with pytest.raises(DoubleUseError) as caught:
            use(c)
        if sys.version_info >= (3, 11):  # before that, a `raise` puts its own frame back
            assert {str(entry.path) for entry in caught.traceback} == {__file__}


@pytest.mark.parametrize(
    ("cls", "error", "call"),
    [
        (Vector, IndexError, lambda v: v.pop()),
        (Vector, IndexError, lambda v: v[0]),
        (Vector, IndexError, lambda v: v.modify(0, abs)),
        (Vector, TypeError, lambda v: v.extend(1)),
        (Vector, TypeError, lambda v: v.push()),
        (Vector, TypeError, lambda v: v.filter(None)),
        (HashMap, KeyError, lambda m: m["k"]),
        (HashMap, KeyError, lambda m: m.remove("k")),
        (HashMap, KeyError, lambda m: m.modify("k", abs)),
        (HashMap, KeyError, lambda m: m.__delitem__("k")),
        (HashMap, TypeError, lambda m: m.update({}, 1)),
        (Set, KeyError, lambda s: s.pop()),
        (Set, KeyError, lambda s: s.pop(1)),
        (Set, TypeError, lambda s: s.add([])),
        (Set, TypeError, lambda s: s.difference(1)),
        (PriorityQueue, IndexError, lambda q: q.peek()),
        (PriorityQueue, IndexError, lambda q: q.peek_priority()),
        (PriorityQueue, TypeError, lambda q: q.push(None, 1)),
        (PriorityQueue, ValueError, lambda q: q.push(float("nan"), 1)),
    ],
)
def test_a_refused_call_leaves_the_collection_usable(cls, error, call):
    c = cls()
    with pytest.raises(error):
        call(c)
    assert not c
    assert len(c.freeze()) == 0


def test_the_views_of_a_map_end_with_its_token():
    m = HashMap({"a": 1, "b": 2})
    views = m.keys(), m.values(), m.items()
    del m["b"]
    assert [list(view) for view in views] == [["a"], [1], [("a", 1)]]
    assert (dict(m), m.get("b"), m.get("b", 0), m.keys() & {"a"}) == ({"a": 1}, None, 0, {"a"})
    consume(m)
    for view in views:
        with pytest.raises(DoubleUseError):
            list(view)


def test_a_source_token_is_consumed_and_a_plain_source_is_left_alone():
    plain = {"a": [1]}
    with run_rio():
        v = Vector(own([1])).extend(own([2])).extend(Array([3])).extend(own(iter([4])))
        assert v.extend(Set([5])).extend(n for n in [6]).freeze() == (1, 2, 3, 4, 5, 6)
        m = HashMap(own({"b": 2})).update(plain).update(own([("c", 3)]))
        assert m.freeze() == {"b": 2, "a": [1], "c": 3}
        assert PriorityQueue(own([(2, "b"), (1, "a")])).to_list() == [(1, "a"), (2, "b")]
    assert plain == {"a": [1]}


def test_a_container_of_ours_is_consumed_as_a_source_and_a_loan_of_one_is_read():
    @linear
    def copies(v: Borrow[Vector[int]], m: Borrow[HashMap[int, int]]) -> tuple[object, ...]:
        return Array(v).freeze(), Set(v).freeze(), HashMap(m).freeze()

    with run_rio():
        v, m = Vector([1]), HashMap({1: 2})
        assert copies(v, m) == ((1,), {1}, {1: 2})
        assert (Array(v).freeze(), HashMap(m).freeze()) == ((1,), {1: 2})


def test_linear_functions_pass_plain_data_through():
    @linear
    def index(pairs: Linear[list[tuple[str, object]]]) -> dict[str, object]:
        return HashMap(pairs).to_dict()

    thing = object()
    assert index([("a", thing)])["a"] is thing


def test_scalar_tokens_as_indices_and_keys():
    with run_rio():
        v, m = Vector("abc"), HashMap({"a": 1})
        item, v = v.pop(own(1))
        assert (item, v[own(-1)], m[own("a")], own("b") in m) == ("b", "c", 1, False)
        assert v.modify(own(-1), str.upper).to_list() == ["a", "C"]
        consume(m)
