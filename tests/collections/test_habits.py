"""Arrays and collections answer the questions that Python's own containers do."""

import pickle
from email.message import Message

import pytest

from linpy import Array, Borrow, DoubleUseError, consume, linear, open_file, run_rio
from linpy.array import PullArray
from linpy.collections import HashMap, PriorityQueue, Set, Vector

KINDS = [
    (Array, [1, 2], [2, 1]),
    (lambda items: Array(items, typecode="b"), [1, 2], [1]),
    (Vector, [1, 2], [2, 1]),
    (HashMap, {1: 2}, {1: 3}),
    (Set, {1, 2}, {1}),
    (PriorityQueue, [(1, "a"), (2, "b")], [(1, "a")]),
]


@pytest.mark.parametrize(("make", "items", "others"), KINDS)
def test_equality_is_by_contents_and_borrows(make, items, others):
    one, same, different = make(items), make(items), make(others)
    assert [one == same, one == items, items == one] == [True] * 3
    assert [one != same, one != items, items != one] == [False] * 3
    assert [one == different, one == others, one == "text"] == [False] * 3
    assert [one != different, one != others, one != "text"] == [True] * 3
    with pytest.raises(TypeError, match="unhashable"):
        hash(one)
    consume(same)
    with pytest.raises(DoubleUseError):
        _ = one == same
    with pytest.raises(DoubleUseError):
        _ = same != one
    consume(one)
    consume(different)


def test_a_part_and_a_loan_compare_too():
    @linear
    def alike(left: Borrow[Array[int]], right: Borrow[Vector[int]]) -> bool:
        return left == right

    with run_rio():
        head, tail = Array([0, 1, 2]).split(1)
        vector = Vector([1, 2])
        assert alike(tail, vector)
        assert not alike(head, vector)
        consume((head, tail, vector))


@pytest.mark.parametrize("make", [Array, Vector])
def test_index_and_count(make):
    items = make("abca")
    assert (items.index("c"), items.count("a"), items.count("z")) == (2, 2, 0)
    with pytest.raises(ValueError, match=f"'z' is not in this {make.__name__}"):
        items.index("z")
    consume(items)


def test_a_vector_finds_a_loan_of_its_own_item():
    with run_rio():
        files = Vector([open_file(__file__), open_file(__file__)])
        assert (files.index(files[1]), files.count(files[1])) == (1, 1)
        consume(files)


def test_a_frozen_map_pickles_and_hashes():
    frozen = HashMap({"b": 1, "a": 2}).freeze()
    copy = pickle.loads(pickle.dumps(frozen))
    assert copy == frozen == {"a": 2, "b": 1}
    assert hash(frozen) == hash(HashMap({"a": 2, "b": 1}).freeze())
    assert (list(reversed(copy)), len(copy), "a" in copy) == (["a", "b"], 2, True)
    assert repr(copy) == "FrozenMap({'b': 1, 'a': 2})"


def test_a_recipe_ends_in_a_list():
    assert PullArray.from_function(4, str).filter(int).to_list() == ["1", "2", "3"]


@pytest.mark.parametrize("items", [[3, 1], ["ab"]])
def test_a_queue_says_that_it_takes_pairs(items):
    with pytest.raises(TypeError, match=r"\(priority, item\) pairs"):
        PriorityQueue(items)


def test_whatever_has_keys_is_a_mapping():
    headers = Message()
    headers["To"] = "Ann"
    assert HashMap(headers).to_dict() == dict(headers) == {"To": "Ann"}


def test_text_stands_for_its_characters():
    members = ["a", "ab", "", 1]
    assert Set(members).intersection("abc").freeze() == set(members).intersection("abc")
    assert Set(members).difference("abc").freeze() == set(members).difference("abc")


def test_an_item_or_a_key_may_be_nested_to_any_depth():
    chain = ()
    for link in range(3000):
        chain = (link, chain)
    assert Array([0]).set(0, chain).to_list()[0] is chain
    assert Vector().push(chain).to_list()[0] is chain
    assert Set([chain]).to_list()[0] is chain
    assert HashMap().set(chain, chain).to_dict()[chain] is chain
    assert PriorityQueue([(1, chain)]).to_list()[0][1] is chain
