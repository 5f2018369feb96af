"""Ordinary bodies over scalars, containers and records give the same with and without `@linear`."""

import pytest

from linpy import MultiplicityError
from tests.idioms.support import Subject, assert_unchanged, assert_unchanged_or_explained, run

NUMBERS = Subject("xs: Linear[list[int]]", "[3, 1, 4, 1, 5]")
WORDS = Subject("words: Linear[list[str]]", "['pear', 'fig', 'plum']")
MATRIX = Subject("rows: Linear[list[list[int]]]", "[[1, 2], [3, 4]]")
ROWS = Subject("rows: Linear[list[dict[str, int]]]", "[{'id': 2, 'n': 5}, {'id': 1, 'n': 7}]")
PRICES = Subject("d: Linear[dict[str, int]]", "{'tea': 3, 'jam': 5}")
GRAPH = Subject("g: Linear[dict[str, list[str]]]", "{'a': ['b', 'c'], 'b': ['c'], 'c': []}")
SEEN = Subject("s: Linear[set[int]]", "{1, 2, 3}")
QUEUE = Subject("q: Linear[deque[int]]", "deque([1, 2, 3])")
COUNTS = Subject("c: Linear[Counter[str]]", "Counter('banana')")
GROUPS = Subject("d: Linear[defaultdict[str, list[int]]]", "defaultdict(list, a=[1])")
PAIR = Subject("p: Linear[tuple[int, int]]", "(3, 4)")
TEXT = Subject("s: Linear[str]", "' Hello, World '")
NUMBER = Subject("n: Linear[int]", "12")
ITEM = Subject("item: Linear[Item]", "Item('tea', 3, ['hot'])")
ITEMS = Subject("items: Linear[list[Item]]", "[Item('tea', 3), Item('jam', 5)]")
LENT = Subject("xs: Borrow[list[int]]", "[3, 1, 4]")
LENT_TABLE = Subject("d: Borrow[dict[str, int]]", "{'tea': 3, 'jam': 5}")

CORRECT = [
    *NUMBERS.bodies(
        "return max(xs) - min(xs)",
        "mean = sum(xs) / len(xs)\nreturn [x - mean for x in xs]",
        "return sorted(xs)[len(xs) // 2]",
        "return xs[0] if xs else None",
        "return xs[-1] + xs[0]",
        "return [b - a for a, b in zip(xs, xs[1:])]",
        "return list(itertools.pairwise(xs))",
        "for x in xs:\n    if x > 3: return x",
        "return next(x for x in xs if x % 2 == 0)",
        "return all(x > 1 for x in xs)",
        "return xs.index(max(xs))",
        "return xs.count(1)",
        "return 4 in xs",
        "return len(xs)",
        "xs.sort(reverse=True)\nreturn xs",
        "xs.reverse()\nxs.append(9)\nreturn xs[:2]",
        "xs += [7]\nreturn xs",
        "return xs + [7]",
        "return [0] + xs",
        "return xs * 2",
        "first, *rest = xs\nreturn first, rest",
        "while xs: xs.pop()",
        "xs[:] = [x for x in xs if x != 1]\nreturn xs",
        "del xs[::2]\nreturn xs",
        "xs.remove(1)\nreturn len(xs)",
        "for i in range(len(xs) - 1):\n"
        "    if xs[i] > xs[i + 1]: xs[i], xs[i + 1] = xs[i + 1], xs[i]\nreturn xs",
        "return [(a, b) for a in xs for b in xs if a + b == 5]",
        "return list(reversed(xs))",
        "return list(dict.fromkeys(xs))",
        "return Counter(xs).most_common(1)",
        "return statistics.mean(xs), statistics.median(xs)",
        "return functools.reduce(operator.mul, xs)",
        "return heapq.nlargest(2, xs)",
        "xs.sort()\nreturn bisect.bisect(xs, 3)",
        "random.Random(1).shuffle(xs)\nreturn xs",
        "return random.Random(1).choice(xs)",
        "return ', '.join(map(str, xs))",
        "return f'{xs} has {len(xs)}'",
        "return xs == [3, 1, 4, 1, 5]",
        "return [xs[i : i + 2] for i in range(0, len(xs), 2)]",
        "match xs:\n    case [first, *_]: return first",
        "return bytes(xs)",
        "return max(*xs)",
        "return xs.copy()",
        "ys = [1]\nys += xs\nreturn ys",
        "bisect.insort(xs, 2)\nreturn xs",
        "items = iter(xs)\nreturn list(zip(items, items))",
        "def total(ys): return ys[0] + total(ys[1:]) if ys else 0\nreturn total(xs)",
    ),
    *WORDS.bodies(
        "return ' '.join(words)",
        "return {word: len(word) for word in words}",
        "return max(words, key=len), min(words, key=len)",
        "return [(k, list(g)) for k, g in itertools.groupby(sorted(words), key=len)]",
        "width = max(map(len, words))\nreturn [word.ljust(width) for word in words]",
        "return os.path.join(*words)",
        "return shlex.join(words)",
    ),
    *MATRIX.bodies(
        "return [list(column) for column in zip(*rows)]",
        "return sum(rows[i][i] for i in range(len(rows)))",
        "for row in rows: row.append(sum(row))\nreturn rows",
        "rows[0][1] += 10\nreturn rows",
        "return [x for row in rows for x in row]",
        "return sum(rows, [])",
        "out = StringIO()\ncsv.writer(out).writerows(rows)\nreturn out.getvalue()",
    ),
    *ROWS.bodies(
        "return sorted(rows, key=lambda row: row['id'])",
        "return {row['id']: row for row in rows}",
        "total = sum(row['n'] for row in rows)\nreturn [row['n'] / total for row in rows]",
        "rows.sort(key=operator.itemgetter('id'))\nreturn rows[0]",
    ),
    *PRICES.bodies(
        "return d.get('tea', 0) + d.get('egg', 0)",
        "return max(d, key=d.get)",
        "return {price: name for name, price in d.items()}",
        "return sum(d.values()) / len(d)",
        "return list(d.keys()), list(d.values())",
        "for name in list(d):\n    if d[name] > 3: del d[name]\nreturn d",
        "for name in d: d[name] += 1\nreturn d",
        "d.setdefault('egg', 1)\nd.update(tea=4)\nreturn d",
        "return {**d, 'egg': 1}",
        "return d | {'egg': 1}",
        "return dict(d, egg=1)",
        "return d.pop('tea')",
        "return string.Template('$tea').substitute(d)",
        "return sorted(d, key=d.__getitem__)",
        "return sorted(d.keys() & {'tea', 'egg'})",
        "return '{tea} and {jam}'.format(**d)",
        "return '%(tea)d' % d",
        "return urllib.parse.urlencode(d)",
        "try: return d['egg']\nexcept KeyError: return d['tea']",
        "match d:\n    case {'tea': price}: return price",
    ),
    *GRAPH.bodies(
        "seen, todo = [], ['a']\nwhile todo:\n    node = todo.pop()\n"
        "    if node not in seen: seen.append(node); todo += g[node]\nreturn seen",
        "g.setdefault('d', []).append('a')\nreturn g",
        "return list(graphlib.TopologicalSorter(g).static_order())",
    ),
    *SEEN.bodies(
        "s.add(4)\ns.discard(1)\nreturn s",
        "return s & {2, 9}, s - {2}",
        "return {2, 9} & s",
        "s |= {7}\nreturn sorted(s)",
        "return s <= {1, 2, 3, 4}",
        "return [x for x in range(5) if x not in s]",
        "return frozenset(s)",
    ),
    *QUEUE.bodies(
        "q.rotate(1)\nreturn q[0]",
        "out = []\nwhile q: out.append(q.popleft())\nreturn out",
        "q.appendleft(0)\nreturn sum(q) / len(q)",
    ),
    *COUNTS.bodies(
        "return c.most_common(2)",
        "c['z'] += 1\nc.update('an')\nreturn c",
        "return {k: n / c.total() for k, n in c.items()}",
    ),
    *GROUPS.bodies("d['b'].append(2)\nd['a'].append(3)\nreturn dict(d)"),
    *PAIR.bodies("x, y = p\nreturn math.hypot(x, y)", "return p[0] * p[1]", "return max(p)"),
    *Subject("span: Linear[Span]", "Span(2, 5)").bodies(
        "return span.stop - span.start",
        "return span._replace(stop=9)",
        "return span._asdict()",
        "return list(range(*span))",
    ),
    *TEXT.bodies(
        "return s.strip().lower().split(', ')",
        "return 'empty' if not s else s.title()",
        "return s.upper() if s.isascii() and 'H' in s else s",
        "return f'{s:>20}|{len(s)}'",
        "return s[::-1]",
        "return Counter(s)['l']",
        "return '<' + s + '>'",
    ),
    *NUMBER.bodies(
        "return n if n > 0 else -n",
        "return list(range(n))[-1]",
        "return divmod(n, 5)",
        "while n > 1: n //= 2\nreturn n",
        "return f'{n:04d}'",
        "return timedelta(days=1) * n",
        "return math.sqrt(n)",
        "return min(max(n, 0), 10)",
    ),
    *Subject("amount: Linear[Decimal]", "Decimal('2.675')").bodies(
        "return amount.quantize(Decimal('0.01'))",
        "return 0 if amount.is_nan() else round(amount, 1)",
    ),
    *Subject("day: Linear[date]", "date(2024, 2, 28)").bodies(
        "return (day + timedelta(days=2)).isoformat()",
        "return day.year, day.month",
    ),
    *Subject("path: Linear[Path]", "Path(os.devnull)").bodies(
        "return path.read_text() if path.exists() else None",
        "with path.open() as file: return file.read()",
        "with open(path) as file: return file.read()",
        "return path.parent / path.name",
    ),
    *ITEM.bodies(
        "return f'{item.name}: {item.price * item.price}'",
        "item.price += 1\nitem.tags.append('new')\nreturn item",
        "return dataclasses.replace(item, price=4)",
        "return dataclasses.astuple(item)",
        "return item == Item('tea', 3, ['hot'])",
        "match item:\n    case Item(name, price): return name * price",
    ),
    *ITEMS.bodies(
        "return sum(item.price for item in items) / len(items)",
        "return min(items, key=lambda item: item.price).name",
        "for item in items: item.price *= 2\nreturn items",
        "return [dataclasses.asdict(item) for item in items]",
        "return [item for item in items if item.price > 3]",
    ),
    *LENT.bodies(
        "return sorted(xs), sum(xs), xs[1:]",
        "xs.append(len(xs))",
        "xs.sort()\nreturn list(xs)",
        "return [0, *xs] + xs",
    ),
    *LENT_TABLE.bodies("return dict(sorted(d.items()))", "d['egg'] = d.pop('tea')"),
]
# C code may refuse these for a token.
EXACT = [
    *NUMBERS.bodies(
        "heapq.heappush(xs, 0)\nreturn xs",
        "return json.dumps(xs)",
        "return json.dumps({'xs': xs})",
        "return array.array('i', xs)",
    ),
    *ROWS.bodies("return json.dumps(rows, indent=1)"),
    *TEXT.bodies(
        "return re.findall(r'\\w+', s)",
        "return '-'.join([s, 'x'])",
        "return StringIO(s).read()",
        "return 'a Hello, World b'.find(s)",
    ),
    *Subject("data: Linear[bytes]", "b'ab'").bodies(
        "return base64.b64encode(data)",
        "return struct.unpack('2B', data)",
        "return zlib.crc32(data)",
    ),
    *NUMBER.bodies("return Decimal(n)", "return timedelta(days=n)"),
    *LENT.bodies("return json.dumps(xs)", "heapq.heapify(xs)"),
    *LENT_TABLE.bodies("return json.dumps(d)"),
]


@pytest.mark.parametrize(("subject", "body"), CORRECT)
def test_the_result_is_the_same(subject, body):
    assert_unchanged(subject, body)


@pytest.mark.parametrize(("subject", "body"), EXACT)
def test_a_refusal_by_c_code_gives_the_fix(subject, body):
    assert_unchanged_or_explained(subject, body)


@pytest.mark.parametrize("subject", [NUMBERS, GRAPH, ITEM, PAIR], ids=lambda it: it.parameter)
@pytest.mark.parametrize("how", ["copy.copy", "copy.deepcopy", "pickle.loads(pickle.dumps"])
def test_data_that_arrived_plain_may_be_copied(subject, how):
    name = subject.parameter.partition(":")[0]
    body = f"return {how}({name})" + ")" * how.count("(")
    assert run(subject, body, "plain") == run(subject, body, "bare")
    with pytest.raises(MultiplicityError):
        run(subject, body, "token")
