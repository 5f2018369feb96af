"""Random programs do the same to each collection as to its plain model.

Each runs once with plain items and once with tokens, which the scope checks for leaks.
"""

import heapq
import itertools
import random

import pytest

from linpy import consume, move, own, run_rio
from linpy.collections import HashMap, PriorityQueue, Set, Vector

pytestmark = [
    pytest.mark.parametrize("seed", range(4)),
    pytest.mark.parametrize("item", [int, own]),
]
STEPS = 150


def test_vector(seed, item):
    rng, model = random.Random(seed), []
    with run_rio():
        v = Vector()
        for _ in range(STEPS):
            x, at = rng.randrange(100), rng.randint(-len(model) - 1, len(model))
            inside = -len(model) <= at < len(model)
            match rng.randrange(11):
                case 0 | 1:
                    model.append(x)
                    v = v.push(item(x))
                case 2 if inside:
                    model.insert(at, x)
                    v = v.insert(at, item(x))
                case 3 if inside:
                    old, v = v.pop(at)
                    assert move(old) == model.pop(at)
                case 4 if inside:
                    old, v = v.exchange(at, item(x))
                    assert move(old) == model[at]
                    model[at] = x
                case 5 if inside:
                    model[at] += 1
                    model[0], model[at] = model[at], model[0]
                    v = v.modify(at, lambda old: item(old + 1)).swap(0, at)
                case 2 | 3 | 4 | 5:
                    with pytest.raises(IndexError):
                        v.pop(at)
                case 6:
                    model += [x, x + 1]
                    v = v.extend(rng.choice([list, iter, Vector])([item(x), item(x + 1)]))
                case 7:
                    model = sorted(model, key=lambda each: each % 7)[::-1]
                    v = v.sort(key=lambda each: each % 7).reverse()
                case 8:
                    v, rest = v.partition(lambda each: each % 4)
                    assert list(map(move, rest.to_list())) == [e for e in model if not e % 4]
                    model = [each for each in model if each % 4]
                case 9:
                    model = [each * 3 % 100 for each in model]
                    v = v.map(lambda each: item(each * 3 % 100))
                case 10 if inside and item is int:
                    model[at] = v[at] = x
                    model = [each for each in [1, *model[1:]] if each % 9]
                    v = v.set(0, 1).filter(lambda each: each % 9)
            assert [each + 0 for each in v] == model
            assert [each + 0 for each in v[at:]] == model[at:]
        assert list(map(move, v.to_list())) == model


def test_hash_map(seed, item):
    rng, model = random.Random(seed), {}
    with run_rio():
        m = HashMap()
        for _ in range(STEPS):
            x, key = rng.randrange(100), rng.choice([*range(5), "a", (1, 2), None])
            free = key not in model or item is int
            match rng.randrange(9):
                case 0 if free:
                    model[key] = x
                    m = m.set(key, item(x))
                case 1 if free:
                    model[key], m[key] = x, item(x)
                case 2:
                    old, m = m.pop(key, -1)
                    assert move(old) == model.pop(key, -1)
                case 3 if key in model:
                    old, m = m.exchange(key, item(x))
                    assert move(old) == model[key]
                    model[key] = x
                case 4 if key in model and free:
                    del model[key]
                    m = m.remove(key)
                case 3 | 4 if key not in model:
                    with pytest.raises(KeyError):
                        m.pop(key)
                case 5:
                    model[key] = model.get(key, 0) + 1
                    m = m.modify(key, lambda old: item(old + 1), 0)
                case 6:
                    model[key] = model.get(key, 0) + x
                    more = rng.choice([list, dict, HashMap])([(key, item(x))])
                    m = m.update(
                        more, lambda old, new: old + new if item is int else own(old + new)
                    )
                case 7:
                    model = {key: value // 2 for key, value in model.items()}
                    m = m.map(lambda value: item(value // 2))
                case 8 if item is int:
                    model = {key: value for key, value in model.items() if value % 5}
                    m = m.filter(lambda _, value: value % 5)
            assert [(key, value + 0) for key, value in m.items()] == list(model.items())
            assert (len(m), key in m) == (len(model), key in model)
        assert {key: move(value) for key, value in m.to_dict().items()} == model


def test_set(seed, item):
    rng, model = random.Random(seed), set()
    with run_rio():
        s = Set()
        for _ in range(STEPS):
            x, others = rng.randrange(12), set(rng.sample(range(12), 4))
            match rng.randrange(7):
                case 0 | 1 if x not in model or item is int:
                    model.add(x)
                    s = s.add(item(x))
                case 2 if x in model:
                    old, s = s.pop(x)
                    model.remove(move(old))
                case 2:
                    with pytest.raises(KeyError):
                        s.remove(x)
                case 3 if model:
                    old, s = s.pop()
                    model.remove(move(old))
                case 4:
                    s = s.union(Set(map(item, others - model)))
                    model |= others
                case 5 if item is int:
                    model = model - others - {x}
                    s = s.difference(others).discard(x)
                case 6 if item is int:
                    model &= others
                    s = s.intersection(others)
            assert ({each + 0 for each in s}, len(s)) == (model, len(model))
        assert set(map(move, s.to_list())) == model


def test_priority_queue(seed, item):
    rng, model, arrivals = random.Random(seed), [], itertools.count()
    with run_rio():
        q = PriorityQueue()
        for _ in range(STEPS):
            if rng.random() < 0.55:
                priority, x = rng.randrange(8), rng.randrange(100)
                heapq.heappush(model, (priority, next(arrivals), x))
                q = q.push(priority, item(x))
            elif model:
                priority, _, x = heapq.heappop(model)
                assert (q.peek_priority(), q.peek() + 0) == (priority, x)
                first, q = q.pop()
                assert move(first) == x
            else:
                with pytest.raises(IndexError):
                    q.pop()
        assert [(p, x + 0) for p, x in q] == [(p, x) for p, _, x in sorted(model)]
        consume(q)
