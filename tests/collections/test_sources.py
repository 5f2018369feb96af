"""Every `from_iterable` consumes a container that it is given, and only reads a loan."""

import contextlib
import sqlite3

import pytest

from linpy import Array, Borrow, DoubleUseError, consume, linear, own, run_rio
from linpy.collections import HashMap, Set, Vector
from linpy.io import begin
from linpy.memory import Pool
from linpy.numpy import NDArray
from linpy.stream import Stream


def keyed(keys):
    return HashMap(dict.fromkeys(keys))


SOURCES = [own, Array, Vector, Set, keyed, NDArray.from_array, Stream.from_iterable]


@pytest.fixture(params=[Array, Vector, Set, NDArray, Pool])
def copy_of(request):
    def copy(items):
        with Pool() as pool:
            made = (pool if request.param is Pool else request.param).from_iterable(items)
            found = [int(each) for each in made]
            consume(made)
        return found

    return copy


@pytest.mark.parametrize("make", SOURCES)
def test_a_token_is_consumed(copy_of, make):
    with run_rio():
        source = make([1, 2])
        assert copy_of(source) == [1, 2]
        with pytest.raises(DoubleUseError):
            list(source)


def test_the_linear_numbers_of_a_tuple_become_an_ndarrays_items():
    with run_rio():
        assert NDArray.from_iterable(own((1, 2))).freeze().dtype.kind == "i"


def test_a_loan_is_only_read(copy_of):
    @linear
    def twice(items: Borrow[Array[int]]):
        return copy_of(items) + copy_of(items)

    with run_rio():
        source = Array([1, 2])
        assert twice(source) == [1, 2, 1, 2]
        assert source.to_list() == [1, 2]


def test_a_refused_item_leaves_the_source_usable():
    with run_rio(), Pool() as pool:
        source = Vector([1, "x"])
        with pytest.raises(TypeError):
            pool.from_iterable(source)
        with pytest.raises(ValueError, match="'x'"):
            NDArray.from_iterable(source, int)
        assert source.to_list() == [1, "x"]


def test_a_stream_reads_a_lent_cursor_through_a_generator():
    with contextlib.closing(sqlite3.connect(":memory:")) as db, begin(db) as tx:
        rows = Stream.from_iterable(row for row in tx.execute("SELECT 1, 2"))
        assert HashMap(rows).to_dict() == {1: 2}
