import operator
import random

import pytest

from linpy import Array, DoubleUseError, LeakError, MultiplicityError, consume, move, own, run_rio
from linpy.array import PullArray, PushArray
from tests.array.test_array import peak_of


def grown(rng, depth):
    """A random pull array, and the list that it stands for."""
    choice = rng.randrange(6) if depth else -1
    if choice < 0:
        model = [rng.randrange(100) for _ in range(rng.randrange(6))]
        makers = [
            lambda: Array(model, "i").pull(),
            lambda: PullArray.from_iterable(iter(model)),
            lambda: PullArray.from_function(len(model), model.__getitem__),
        ]
        return rng.choice(makers)(), model
    pull, model = grown(rng, depth - 1)
    if choice == 0:
        return pull.map(lambda x: 3 * x + depth), [3 * x + depth for x in model]
    if choice == 1:
        return pull.reverse(), model[::-1]
    if choice == 2:
        at = rng.randint(-len(model), len(model))
        left, right = pull.split(at)
        return right.append(left), model[at:] + model[:at]
    other, more = grown(rng, depth - 1)
    if choice == 3:
        size = min(len(model), len(more))
        (pull, rest), (other, others) = pull.split(size), other.split(size)
        consume((rest, others))
        return pull.zip(other).map(lambda p: p[0] - p[1]), list(map(operator.sub, model, more))
    return pull.append(other), model + more


@pytest.mark.parametrize("seed", range(40))
def test_chains_agree_with_lists(seed):
    rng = random.Random(seed)
    with run_rio():
        (first, model), (second, more) = grown(rng, 5), grown(rng, 2)
        assert len(first) == len(model)
        push = first.filter(lambda x: x % 3).append(second.push()).map(str)
        assert list(push.freeze()) == [str(x) for x in [*filter(lambda x: x % 3, model), *more]]


def test_a_chain_allocates_one_result():
    def chain(size):
        xs, ys = (PullArray.from_function(size, float) for _ in range(2))
        pairs = xs.map(abs).zip(ys).map(sum).append(PullArray.from_iterable(range(9)))
        consume(pairs.filter(lambda x: x >= 0).to_array("d"))

    chain(1)
    assert peak_of(lambda: chain(30_000)) < 1.3 * 8 * 30_000


def test_nothing_runs_early_or_twice():
    calls = []
    left, right = PullArray.from_function(4, lambda i: calls.append(i) or i).split(1)
    consume(left)
    assert calls == []
    assert right.fold(operator.add, 10) == 16
    with pytest.raises(DoubleUseError):
        right.freeze()
    assert calls == [1, 2, 3]


def test_a_fold_can_carry_a_linear_value():
    total = PullArray.from_iterable([0, 1, 1]).fold(lambda a, i: a.set(i, a[i] + 1), Array([0, 0]))
    assert total.to_list() == [1, 2]


def test_a_mutable_source_is_copied():
    source = [1, 2]
    pull = PullArray.from_iterable(source)
    source.clear()
    assert pull.freeze() == (1, 2)


def test_a_long_run_of_appends_needs_no_recursion():
    push = PushArray.from_iterable(())
    for number in range(1100):
        push = push.append(PushArray.from_iterable([number]))
    assert list(push.freeze()) == list(range(1100))


def test_a_long_run_of_steps_needs_no_recursion():
    push = PushArray.from_iterable([0, 1])
    for _ in range(1100):
        push = push.map(lambda x: x + 2).filter(lambda x: x % 2)
    assert push.to_list() == [2201]


def test_zips_nest_to_a_stated_depth():
    total = PullArray.from_iterable([0, 0])
    for _ in range(500):
        total = total.zip(PullArray.from_iterable([1, 2])).map(sum)
    more = PullArray.from_iterable([1, 2])
    with pytest.raises(ValueError, match="nested 500 deep"):
        total.zip(more)
    assert total.to_array().pull().zip(more).to_list() == [(500, 1), (1000, 2)]


def test_a_stop_iteration_does_not_cut_the_result_short():
    with pytest.raises(RuntimeError), run_rio():
        PushArray.from_iterable([iter([1]), iter([])]).map(next).freeze()


def test_refusals_spend_nothing():
    short, long = PullArray.from_iterable("a"), PullArray.from_iterable("bc")
    array, token = Array([1]), own([1])
    for error, text, call in [
        (ValueError, "not 1 and 2", lambda: short.zip(long)),
        (TypeError, r"\.pull\(\)", lambda: short.append(array)),
        (ValueError, "typecode", lambda: short.freeze("?")),
        (IndexError, "out of range", lambda: short.split(2)),
        (DoubleUseError, "twice", lambda: short.zip(short)),
        (MultiplicityError, "unrestricted", lambda: PushArray.from_iterable(token)),
        (TypeError, "from_iterable", lambda: PullArray([1])),
    ]:
        with pytest.raises(error, match=text):
            call()
    assert short.append(long).append(array.pull()).freeze() == ("a", "b", "c", *move(token))


def test_a_recipe_that_never_runs_is_a_leak():
    with pytest.raises(LeakError, match="freeze"), run_rio():
        PushArray.from_iterable("a").map(str.upper)
