"""A method that moves its token by hand does what a linear call would, wherever it is called."""

import contextlib
import re
import sys
import threading

import pytest

from linpy import (
    Array,
    Borrow,
    DoubleUseError,
    Linear,
    LinearityError,
    acquire,
    borrow,
    catchL,
    consume,
    handoff,
    linear,
    release,
    run_rio,
)
from linpy.collections import HashMap, PriorityQueue, Set, Vector


def half():
    left, right = Array([0, 1, 2, 3]).split(1)
    consume(left)
    return right


class Touchy:
    """It can be compared with itself and with the root of a heap, but not with its like."""

    def __lt__(self, other):
        if other is not self and isinstance(other, Touchy):
            raise TypeError("touchy")
        return False

    def __gt__(self, other):
        return True

    def __repr__(self):
        return "Touchy()"


SETS = [(1, 5), (-1, (1, [2])), (True, 2), (9, 0), ("x", 1), (0, "x"), (0, 2**70), (slice(1), "")]
CASES = [
    *((make, "set", args) for args in SETS for make in (lambda: Array([1, 2, 3]), half)),
    *((lambda: Array([1, 2, 3], "i"), "set", args) for args in SETS),
    *((lambda: Vector([1, 2, 3]), "set", args) for args in SETS),
    *((lambda: HashMap({1: 2}), "set", args) for args in [(1, 5), ((1, 2), []), ([], 1)]),
    (half, "swap", (0, -1)),
    (half, "swap", (0, 3)),
    (half, "reverse", ()),
    (half, "freeze", ()),
    (lambda: HashMap({1: (2,)}), "to_dict", ()),
    (lambda: Vector([1]), "push", ((2, [3]),)),
    (lambda: Vector([1]), "pop", ()),
    (lambda: Vector([1]), "exchange", (0, 2)),
    (lambda: Vector([1]), "insert", (0, 2)),
    (Vector, "pop", ()),
    (lambda: HashMap({1: 2}), "pop", (1,)),
    (lambda: HashMap({1: 2}), "pop", (2, None)),
    (lambda: HashMap({1: 2}), "remove", (2,)),
    (lambda: Set([1]), "add", (1,)),
    (lambda: Set([1]), "add", ([],)),
    (lambda: Set([1]), "pop", ()),
    (lambda: Set([1]), "discard", (1,)),
    (lambda: PriorityQueue([(1, "a")]), "push", (0, "b")),
    (lambda: PriorityQueue([(1, "a")]), "push", ("x", "b")),
    (lambda: PriorityQueue([(1, "a")]), "pop", ()),
    (lambda: PriorityQueue([(0, 0), *((Touchy(), 0) for _ in "ab")]).push(0, 0), "pop", ()),
]


def plainly(token, act):
    return act(token)


def twice(token, act):
    return act(token), act(token)


def on_loan(token, act):
    @linear
    def lend(loan: Borrow[object]) -> None:
        act(loan)

    lend(token)


def under_borrow(token, act):
    with borrow(token):
        return act(token)


def after_borrow(token, act):
    with borrow(token):
        pass
    return act(token)


def in_a_call(token, act):
    @linear
    def call(mine: Linear[object]) -> object:
        return act(mine)

    return call(token)


def forgotten_in_a_call(token, act):
    @linear
    def call(mine: Linear[object]) -> None:
        other = act(mine)  # noqa: F841

    call(token)


def in_an_inner_scope(token, act):
    with run_rio():
        return act(token)


def behind_a_fence(token, act):
    return catchL(lambda: act(token), repr)


def handed_through_a_fence(token, act):
    try:
        return behind_a_fence(handoff(token), act)
    finally:
        with contextlib.suppress(DoubleUseError):
            consume(token)


def with_a_release_action(token, act):
    token = acquire(token, lambda _: None)
    try:
        return act(token)
    finally:
        release(token)


def in_a_thread(token, act):
    def work():
        try:
            result = act(token)
            found.append(repr(result))
            consume(result)
        except Exception as error:
            found.append(f"{type(error).__name__}: {error}")

    found = []
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    return found


SETTINGS = [
    plainly,
    twice,
    on_loan,
    under_borrow,
    after_borrow,
    in_a_call,
    forgotten_in_a_call,
    in_an_inner_scope,
    behind_a_fence,
    handed_through_a_fence,
    with_a_release_action,
    in_a_thread,
]


def story(make, setting, call):
    """Everything that can be seen of one call: result, errors, sites, the old token, leaks."""
    seen = []

    def act(token):
        return call(token)

    try:
        with run_rio():
            token = make()
            try:
                seen.append(repr(setting(token, act)))
            except Exception as error:
                seen.append(f"{type(error).__name__}: {error}")
            seen.append(repr(token))
    except LinearityError as error:
        seen.append(str(error))
    return seen


@linear
class Model:
    """Consuming methods as `@linear` makes them, for a container that is refused nothing."""

    def update(self: Linear["Model"]) -> Linear["Model"]:
        return self

    def end(self: Linear["Model"]) -> None: ...

    __consume__ = end


def verdicts(seen):
    """The errors of a story, with the first line that each names."""
    return [
        (re.match(r"\w+Error:|the run_rio|<spent|", each)[0], re.findall(r"py:\d+", each)[-1:])
        for each in seen
    ]


def is_refused(make, name, args):
    def call(token):
        return getattr(token, name)(*args)

    return "Error" in story(make, plainly, call)[0]


@pytest.mark.parametrize("setting", SETTINGS)
def test_consuming_methods(setting):
    for make, name, args in CASES:

        def call(token, name=name, args=args):
            if isinstance(token, Model):
                name, args = "end" if name in ("freeze", "to_dict") else "update", ()
            return getattr(token, name)(*args)

        if not is_refused(make, name, args):
            ours, model = story(make, setting, call), story(Model, setting, call)
            assert verdicts(ours)[:2] == verdicts(model)[:2], (name, args)
            assert len(ours) == len(model), (name, args)


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_refusal_leaves_everything_as_if_there_had_been_no_call(setting):
    refused = [case for case in CASES if is_refused(*case)]
    assert len(refused) > 20
    for make, name, args in refused:

        def attempt(token, name=name, args=args):
            with contextlib.suppress(Exception):
                getattr(token, name)(*args)

        assert story(make, setting, attempt) == story(make, setting, lambda _: None), (name, args)


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("make", [half, lambda: Array([1, 2, 3], "i")])
def test_borrowing_methods(setting, make):
    class Index(int):
        """Only an exact `int` takes the fast path."""

    def touching(index):
        def call(a):
            a[index] = a[index] + a.get(index) + len(a)
            return a.to_list()

        return call

    for at in (0, -1, 3):
        assert story(make, setting, touching(at)) == story(make, setting, touching(Index(at)))


@pytest.mark.parametrize(
    ("make", "update"),
    [
        (lambda: Array([0]), lambda a, mine: a.set(0, mine)),
        (lambda: Array([0]), lambda a, mine: a.set(0, mine) if mine % 2 else a.fill(mine)),
        (Vector, lambda v, mine: v.push(mine)),
    ],
)
def test_of_racing_threads_one_wins_and_only_it_writes(make, update):
    def race(mine):
        for token, won in zip(tokens, wins, strict=True):
            start.wait()
            try:
                won.append((mine, update(token, mine)))
            except DoubleUseError:
                pass

    tokens, start = [make() for _ in range(150)], threading.Barrier(3)
    wins = [[] for _ in tokens]
    threads = [threading.Thread(target=race, args=(mine,)) for mine in (1, 2, 3)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        for step in ("start", "join"):
            for thread in threads:
                getattr(thread, step)()
    finally:
        sys.setswitchinterval(interval)
    for [(mine, token)] in wins:
        assert token.to_list() == [mine]


def test_arguments_can_be_keywords():
    assert Array([0]).set(value=1, index=0).to_list() == [1]
    assert HashMap().set(key="k", value=1).to_dict() == {"k": 1}
    assert Vector().push(value=1).pop(index=0)[1].to_list() == []
