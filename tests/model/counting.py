"""The judge: the vocabulary again, as nothing but counters. It does not import linpy.

A program is linear on a path if no value is used after its one use, and every value that a call
made or received has had that use when the call returns.
"""

import copy

LEDGERS = []


class Boom(Exception):
    pass


class DoubleUseError(Exception):
    pass


class LeakError(Exception):
    pass


class MultiplicityError(Exception):
    pass


class Value:
    parts = ()

    def __init__(self):
        self.uses, self.settled = 0, False
        LEDGERS[-1].append(self)


def peek(value):
    if value.uses:
        raise DoubleUseError


def consume(value):
    peek(value)
    value.uses += 1
    for part in value.parts:
        consume(part)


def keep(value):
    consume(value)
    return _renewed(value)


def _renewed(value):
    new = copy.copy(value)
    Value.__init__(new)
    new.parts = tuple(map(_renewed, value.parts))
    return new


class Res(Value):
    size = peek
    close = consume


class Number(Value):
    def __add__(self, other):
        consume(self)

    def __gt__(self, other):
        peek(self)
        self.settled = True


class Thunk(Value):
    def __call__(self):
        consume(self)
        return Res()


class Rec(Value):
    """A record or a pair. It owes nothing but its parts."""

    def __init__(self, left, right):
        super().__init__()
        self.parts = keep(left), keep(right)

    def __getitem__(self, at):
        peek(self)
        return self.parts[at]

    left = property(lambda self: self[0])
    right = property(lambda self: self[1])


def linear(function):
    def call(*args):
        values = [each for each in args if isinstance(each, Value)]
        for value in values:
            consume(value)
        LEDGERS.append([])
        try:
            result = function(*(_renewed(each) if each in values else each for each in args))
            consume(result)
        finally:
            ledger = LEDGERS.pop()
        if any(not (each.uses or each.settled or each.parts) for each in ledger):
            raise LeakError
        return _renewed(result)

    return call


def unrestricted(value):
    peek(value)
    raise MultiplicityError


def apply(function, value):
    if function is unrestricted:
        raise MultiplicityError
    return linear(function)(value)


def compose(f, g):
    return unrestricted if unrestricted in (f, g) else lambda value: f(g(value))


def hold(value):
    consume(value)
    return Thunk()


def swap(pair):
    return keep(pair[1]), keep(pair[0])


def risk(value, fail):
    consume(value)
    boom(fail)
    return Res()


def boom(fail):
    if fail:
        raise Boom


def own(number):
    return Number()


fresh = Res
pack = Rec


def judge(program, flags):
    """The name of the exception that the path ends in, or None."""
    LEDGERS[:] = [[]]
    try:
        program(Res(), Res(), *flags)
    except (Boom, DoubleUseError, LeakError, MultiplicityError) as error:
        return type(error).__name__
    return None
