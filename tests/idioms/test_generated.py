"""Random correct bodies: any steps in any order, and then an ending."""

import random

import pytest

from tests.idioms.support import Subject, assert_unchanged

TWO = "for both in [[StringIO('b\\n1\\n'), StringIO('a\\n2\\n')]]"
CLOSED = "[each.closed for each in both]"
# Each step leaves the container with at least two items, so that any step may follow.
GRAMMARS = {
    Subject("x: Linear[list[int]]", "[3, 1, 4]"): (
        """
        log(sum(x))
        log(sorted(x))
        log(x[0] + x[-1])
        log(x[1:])
        log(any(n > 2 for n in x))
        log(next(iter(x)))
        log(list(zip(x, reversed(x))))
        log(4 in x)
        x.append(len(x))
        x.insert(0, x.pop())
        x.extend(x[:1])
        x += [x[0]]
        x.sort()
        x[0], x[1] = x[1], x[0]
        x[0] += 1
        for i, n in enumerate(x): x[i] = n + i
        """,
        ["log(max(x))", "return x, seen", "while x: log(x.pop())", "log(x[0])"],
    ),
    Subject("x: Linear[dict[str, list[int]]]", "{'a': [1], 'b': [2, 3]}"): (
        """
        log(sorted(x))
        log(list(x['a']))
        log(x.get('z'))
        log([len(ns) for ns in x.values()])
        log({key: sum(ns) for key, ns in x.items()})
        x['a'].append(len(x))
        x.setdefault('c', []).append(0)
        x['a'], x['b'] = x['b'], x['a']
        x['a'] = x.pop('a')
        x.update(d=[4])
        for key in x: x[key] = x[key][:1]
        """,
        ["log(sum(x['b']))", "return x, seen", "while x: log(x.popitem())"],
    ),
    Subject("x: Linear[list[TextIO]]", "list(both)", CLOSED, TWO): (
        """
        log(len(x))
        log(x[0].readline())
        log([file.tell() for file in x])
        log(x[-1].getvalue())
        log([file.read(1) for file in x[1:]])
        log(x[0] in x)
        log(x.index(x[1]))
        for file in reversed(x): file.seek(0)
        x[0], x[1] = x[1], x[0]
        x.reverse()
        x.sort(key=lambda file: file.getvalue())
        x.insert(0, x.pop())
        x.append(StringIO('new'))
        x.append(StringIO()); x.pop(0).close()
        x[0].close(); x[0] = StringIO('fresh')
        """,
        [
            "for file in x: file.close()",
            "while x: x.pop().close()",
            "for i in range(len(x)):\n    with x[i] as file: log(file.read())",
            "for file in x[::-1]: file.close()",
        ],
    ),
    Subject("x: Linear[dict[str, TextIO]]", "dict(zip('ab', both))", CLOSED, TWO): (
        """
        log(list(x))
        log(x['a'].readline())
        log(x.get('b').tell())
        log({key: file.getvalue() for key, file in x.items()})
        for file in x.values(): file.seek(0)
        x['a'], x['b'] = x['b'], x['a']
        x['a'] = x.pop('a')
        x.setdefault('c', StringIO()).write('c')
        x.pop('b').close(); x['b'] = StringIO('fresh')
        """,
        [
            "for file in x.values(): file.close()",
            "for key in list(x): x.pop(key).close()",
            "for key in x: x[key].close()",
        ],
    ),
}


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("subject", GRAMMARS, ids=lambda subject: subject.parameter)
def test_the_result_is_the_same(subject, seed):
    chance = random.Random(seed)
    steps, endings = GRAMMARS[subject]
    chosen = chance.choices([step.strip() for step in steps.strip().splitlines()], k=seed % 8)
    lines = ["seen = []", "log = seen.append", *chosen, chance.choice(endings), "return seen"]
    assert_unchanged(subject, "\n".join(lines))
