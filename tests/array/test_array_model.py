"""Random programs do the same to an array, or to a part of one, as to a list."""

import random

import pytest

from linpy import Array, consume, dup, run_rio


def step(rng, a, model):
    size, value = len(model), rng.randrange(100)
    i, j = (rng.randint(-size - 1, size + 1) for _ in range(2))
    inside = all(-size <= each < size for each in (i, j))
    match rng.randrange(12):
        case 0 | 1 if inside:
            model[i] = value
            a = a.set(i, value)
        case 2 if inside:
            a[i] = model[i] = model[j]
        case 3 if inside:
            model[i], model[j] = model[j], model[i]
            a = a.swap(i, j)
        case 0 | 1 | 2 | 3:
            with pytest.raises(IndexError):
                a.swap(i, j)
        case 4:
            model[:] = [(each * 7 + value) % 100 for each in model]
            a = a.map(lambda each: (each * 7 + value) % 100)
        case 5:
            order = {"key": rng.choice([None, lambda each: each % 3]), "reverse": value < 50}
            model.sort(**order)
            a = a.sort(**order)
        case 6:
            model.reverse()
            a = a.reverse()
        case 7 if value < 20:
            model[:] = [value] * size
            a = a.fill(value)
        case 8:
            part = slice(i, j, rng.choice([1, -1, 2, -3]))
            assert list(a[part]) == model[part]
        case 9 | 10 if -size <= i <= size:
            (left, right), before, after = a.split(i), model[:i], model[i:]
            a = Array.join(step(rng, left, before), step(rng, right, after))
            model[:] = before + after
    assert list(a) == model == list(reversed(a))[::-1]
    return a


@pytest.mark.parametrize("typecode", [None, "i"])
@pytest.mark.parametrize("seed", range(8))
def test_an_array_agrees_with_a_list(seed, typecode):
    rng = random.Random(seed)
    with run_rio():
        a, model = Array([], typecode), []
        for _ in range(8):
            size = rng.randrange(10)
            a, model = a.resize(size, seed), (model + [seed] * size)[:size]
            a, spare = dup(a)
            before = list(model)
            for _ in range(25):
                a = step(rng, a, model)
            assert spare.to_list() == before
        assert a.typecode == typecode
        consume(a)
