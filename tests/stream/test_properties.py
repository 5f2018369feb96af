"""Random pipelines agree with itertools, and release each source once, however they end."""

import collections
import functools
import heapq
import itertools
import operator
import random

import pytest

from tests.stream.support import Boom


def in_turn(*iterables):
    gap = object()
    rows = itertools.zip_longest(*iterables, fillvalue=gap)
    return [item for row in rows for item in row if item is not gap]


class Builder:
    """Builds a stream beside the list that itertools gives for it."""

    def __init__(self, kind, seed, fuse=None):
        self.kind, self.random, self.fuse = kind, random.Random(seed), fuse
        self.opened = []
        kind.log.clear()

    def tick(self):
        if self.fuse is not None:
            self.fuse -= 1
            if self.fuse < 0:
                raise Boom

    def function(self, function):
        def ticking(*args):
            self.tick()
            return function(*args)

        return self.kind.function(ticking) if self.random.random() < 0.5 else ticking

    def source(self, items):
        def ticking():
            for item in items:
                self.tick()
                yield item

        self.opened.append(f"source {len(self.opened)}")
        return self.kind.source(self.opened[-1], ticking())

    def build(self, depth):
        pick = self.random.randrange
        if depth == 0:
            items = [pick(20) for _ in range(pick(8))]
            return self.source(items), items
        s, xs = self.build(depth - 1)
        n, f = pick(6), self.function
        match pick(13):
            case 0:
                return s.map(f(lambda x: x * 3 + n)), [x * 3 + n for x in xs]
            case 1:
                return s.filter(f(lambda x: x % 3)), [x for x in xs if x % 3]
            case 2:
                return s.take(n), list(itertools.islice(xs, n))
            case 3:
                return s.drop(n), list(itertools.islice(xs, n, None))
            case 4:
                return s.take_while(f(lambda x: x % 7)), [*itertools.takewhile(lambda x: x % 7, xs)]
            case 5:
                return s.scan(f(operator.sub), n), [
                    *itertools.accumulate(xs, operator.sub, initial=n)
                ]
            case 6:
                sums = [sum(xs[at : at + n + 1]) for at in range(0, len(xs), n + 1)]
                return s.chunk(n + 1).map(sum), sums
            case 7:
                inner = f(lambda x: self.source(range(x % 3)))
                return s.flat_map(inner), [y for x in xs for y in range(x % 3)]
            case 8:
                return s.flat_map(f(lambda x: [x] * (x % 3))), [x for x in xs for _ in range(x % 3)]
            case choice:
                t, ys = self.build(pick(depth))
        if choice == 9:
            return s.zip(t).map(lambda pair: pair[0] - pair[1]), list(map(operator.sub, xs, ys))
        if choice == 10:
            return s.chain(t), list(itertools.chain(xs, ys))
        if choice == 11:
            return s.interleave(t), in_turn(xs, ys)
        key, reverse = self.random.choice([None, lambda x: x // 4]), n % 2 == 1
        merged = s.merge(t, key=key and f(key), reverse=reverse)
        return merged, list(heapq.merge(xs, ys, key=key, reverse=reverse))

    async def finish(self, stream, items):
        kind, n = self.kind, self.random.randrange(5)
        match self.random.randrange(6):
            case 0:
                assert await kind.list(stream) == items
            case 1:
                folded = await kind.done(stream.fold(self.function(operator.sub), n))
                assert folded == functools.reduce(operator.sub, items, n)
            case 2:
                folds = (self.function(operator.add), 0), (lambda count, _: count + 1, 0)
                assert await kind.done(stream.fold_many(*folds)) == (sum(items), len(items))
            case 3:
                head, rest = await kind.done(stream.split_at(n))
                assert (head, await kind.list(rest)) == (items[:n], items[n:])
            case 4:
                seen = []
                while step := await kind.done(stream.uncons()):
                    item, stream = step
                    seen.append(item)
                assert seen == items
            case 5:
                seen = []
                body = functools.partial(
                    kind.loop, stream, lambda x: seen.append(x) or len(seen) > n
                )
                await kind.within(stream, body)
                assert seen == items[: n + 1]


async def test_pipelines_agree_with_itertools(kind):
    for seed in range(100 if kind.waits else 400):
        builder = Builder(kind, seed)
        await builder.finish(*builder.build(seed % 6))
        assert collections.Counter(kind.log) == collections.Counter(builder.opened), seed


async def test_a_failure_anywhere_ends_every_source_once(kind):
    failures = 0
    for seed in range(100 if kind.waits else 400):
        builder = Builder(kind, seed, fuse=seed % 11)
        try:
            await builder.finish(*builder.build(seed % 5 + 1))
        except Boom:
            failures += 1
        ended = [entry.removesuffix(" aborted") for entry in kind.log]
        assert collections.Counter(ended) == collections.Counter(builder.opened), seed
    assert failures > 30


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
async def test_lines_do_not_depend_on_where_blocks_end(kind, encoding):
    class Trickle:
        def __init__(self, data):
            self.data = data

        def read(self, _):
            size = chance.randint(1, 5)
            block, self.data = self.data[:size], self.data[size:]
            return block

    chance = random.Random(encoding)
    for _ in range(60):
        text = "".join(chance.choices(["a", "é", "😀", "\n", "\r", "\r\n"], k=chance.randrange(12)))
        assert await kind.list(kind.cls.lines(Trickle(text.encode(encoding)))) == text.splitlines()
