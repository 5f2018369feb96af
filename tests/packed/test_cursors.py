import dataclasses
import random
import sys
from dataclasses import dataclass, make_dataclass
from fractions import Fraction
from typing import Annotated, NamedTuple, NewType, Optional

import pytest
from typing_extensions import TypeAliasType

import linpy.packed
from examples import packed_tree
from linpy import Borrow, BorrowError, DoubleUseError, LeakError, Linear, consume, linear, run_rio
from linpy.packed import Reader, Schema, Writer
from tests.packed.trees import ENTRY, SAMPLE, TREE, Entry, Leaf, Node, Nothing, random_entry


@pytest.fixture(autouse=True)
def no_leaks():
    with run_rio():
        yield


def test_exports():
    assert linpy.packed.__all__ == ["FormatError", "MappedFile", "Reader", "Schema", "Writer"]


def test_example(capsys):
    packed_tree.main()
    assert capsys.readouterr().out == "sum: 5050\nsum of squares: 338350\n"


def fields_of(value):
    if dataclasses.is_dataclass(value):
        return list(vars(value).items())
    return list(value._asdict().items()) if isinstance(value, Entry) else None


def write(rng, out, value):
    """Write `value` by a random mix of steps, with a refused one before each."""
    wrong = rng.choice([lambda: out.write(1j), lambda: out.at("nowhere"), lambda: out.start(dict)])
    with pytest.raises((TypeError, ValueError)):
        wrong()
    fields = fields_of(value)
    if rng.random() < 0.2 or (fields is None and type(value) is not list):
        return out.write(value)
    out = out.start(type(value))
    if fields is None:
        for item in value:
            out = write(rng, out, item)
        return out.end()
    for name, part in fields:
        out = out.set(name, part) if rng.random() < 0.3 else write(rng, out.at(name), part)
    return out


def assert_reads_as(found, value):
    parts = list(enumerate(value)) if type(value) is list else fields_of(value)
    if parts is None:
        assert (type(found), found) == (type(value), value)
        return
    assert (found.kind, len(found), bool(found)) == (type(value), len(parts), bool(value))
    for key, part in parts:
        assert_reads_as(found[key], part)


@pytest.mark.parametrize("seed", range(3))
def test_cursors_agree_with_objects(seed):
    rng = random.Random(seed)
    for _ in range(40):
        value = random_entry(rng)
        data = write(rng, ENTRY.writer(), value).freeze()
        assert data == ENTRY.pack(value) == ENTRY.pack(ENTRY.read(data))
        assert ENTRY.read(data).unpack() == value
        assert_reads_as(ENTRY.read(data), value)


class Pair(NamedTuple):
    first: int
    second: int


@pytest.mark.parametrize(
    ("done", "step", "error", "words"),
    [
        (0, "w.start(Leaf)", TypeError, "the root takes Pair, not Leaf"),
        (0, "w.start(Pair(1, 2))", TypeError, "give Pair.* to write"),
        (0, "w.write((1, 2))", TypeError, "takes Pair, not tuple"),
        (0, "w.write(Pair(1, 'x'))", TypeError, "field `second` of Pair takes int, not str"),
        (0, "w.at('first')", ValueError, "the root comes next"),
        (1, "w.set('second', 2)", ValueError, "would skip a field: field `first` of Pair"),
        (1, "w.set('third', 2)", ValueError, "has no field `third`"),
        (1, "w.set('first', 1.0)", TypeError, "field `first` of Pair takes int, not float"),
        (1, "w.set('first', True)", TypeError, "takes int, not bool"),
        (1, "w.set('first', 2**63)", OverflowError, "64-bit"),
        (1, "w.write(1)", ValueError, "name it with `at`"),
        (1, "w.end()", ValueError, "no list to end"),
        (2, "w.set('first', 1)", ValueError, "`first` is written twice"),
        (2, "w.freeze()", ValueError, "not complete: field `second`"),
        (3, "w.set('second', 2)", ValueError, "the tree is complete"),
        (3, "w.start(Pair)", ValueError, "the tree is complete"),
    ],
)
def test_a_refused_step_leaves_the_writer_usable(done, step, error, words):
    schema = Schema(Pair)
    steps = [lambda w: w.start(Pair), lambda w: w.set("first", 1), lambda w: w.set("second", 2)]
    w = schema.writer()
    for each in steps[:done]:
        w = each(w)
    with pytest.raises(error, match=words):
        eval(step)
    for each in steps[done:]:
        w = each(w)
    assert w.freeze() == schema.pack(Pair(1, 2))


def test_a_place_is_written_once():
    w = TREE.writer().start(Leaf)
    done = w.set("value", 1)
    with pytest.raises(DoubleUseError, match=r"consumed by set\(\)"):
        w.set("value", 2)
    assert TREE.read(done.freeze())["value"] == 1


def test_an_abandoned_writer_is_a_leak_unless_it_is_consumed():
    @linear
    def forget(out: Linear[Writer], tidy: bool) -> None:
        out = out.start(Node)
        if tidy:
            consume(out)

    forget(TREE.writer(), True)
    with pytest.raises(LeakError, match=r"\.freeze\(\)"):
        forget(TREE.writer(), False)


def test_a_list_must_be_ended():
    w = Schema(list[float]).writer().start(list).write(1).write(Fraction(1, 2))
    with pytest.raises(ValueError, match=r"end\(\)"):
        w.freeze()
    assert repr(w) == "<Writer: item 2 of a list[float] comes next>"
    assert list(Schema(list[float]).read(w.end().freeze())) == [1.0, 0.5]


def test_numpy_scalars_are_taken():
    np = pytest.importorskip("numpy")
    schema = Schema(list[int | float | bool])
    data = schema.pack([np.uint8(3), np.float32(0.5), np.bool_(True)])
    assert repr(schema.read(data).unpack()) == "[3, 0.5, True]"


def test_a_subtree_is_copied_between_schemas():
    tree = ENTRY.read(ENTRY.pack(SAMPLE))["tree"]
    w = TREE.writer().start(Node).set("left", tree["right"])
    with pytest.raises(TypeError, match="not this reader's Entry"):
        w.set("right", ENTRY.read(ENTRY.pack(SAMPLE)))
    assert TREE.read(w.set("right", tree).freeze()).unpack() == Node(Leaf(3), SAMPLE.tree)


def test_borrowed_values_are_written_and_read():
    @linear
    def again(entry: Borrow[Entry], data: Borrow[bytes], tree: Borrow[Reader]) -> bool:
        return ENTRY.pack(entry) == ENTRY.pack(tree) == ENTRY.pack(ENTRY.read(data))

    data = ENTRY.pack(SAMPLE)
    assert again(SAMPLE, data, ENTRY.read(data))


def test_a_cycle_is_refused_and_sharing_is_not():
    shared = Node(Leaf(1), Leaf(2))
    assert TREE.read(TREE.pack(Node(shared, shared))).unpack() == Node(shared, shared)
    shared.right = Node(shared, Leaf(3))
    with pytest.raises(ValueError, match="field `left` of Node contains itself"):
        TREE.pack(shared)


@pytest.mark.parametrize("side", ["left", "right"])
def test_depth_needs_no_recursion(side):
    depth, tree = 5 * sys.getrecursionlimit(), packed_tree.Leaf(1)
    for _ in range(depth):
        tree = packed_tree.Node(
            **{"left": packed_tree.Leaf(1), "right": packed_tree.Leaf(1), side: tree}
        )
    schema = packed_tree.TREE
    data = schema.pack(tree)
    assert schema.pack(schema.read(data).unpack()) == data
    doubled = packed_tree.map_leaves(lambda n: 2 * n, schema.read(data), schema.writer()).freeze()
    assert packed_tree.total(schema.read(doubled)) == 2 * (depth + 1)


def test_reading_has_pythons_habits():
    root = ENTRY.read(memoryview(ENTRY.pack(SAMPLE)))
    assert (root["counts"][-2], root.get("children")[-3]["note"]) == (-2, "a\r\nb")
    assert list(reversed(root["counts"])) == SAMPLE.counts[::-1]
    assert [each.kind for each in root["tree"].walk()] == [Node, Node, Leaf, Leaf, Leaf]
    assert root["note"].kind is Nothing and repr(root["flags"][0]).startswith(
        "<Reader of list[bool]"
    )
    with pytest.raises(IndexError):
        root["counts"][3]
    with pytest.raises(KeyError, match="Node has no field 'value'; it has left, right"):
        root["tree"]["value"]
    with pytest.raises(TypeError, match="takes a path"):
        ENTRY.read("tree.packed")


def test_readers_end_with_their_file(tmp_path):
    (tmp_path / "tree").write_bytes(ENTRY.pack(SAMPLE))
    with ENTRY.open(tmp_path / "tree") as file:
        tree, data = file.root["tree"], file.root["data"]
        assert tree["right"]["value"] == 3
    assert data == SAMPLE.data
    with pytest.raises(BorrowError, match="tree was closed"):
        tree["right"]
    with pytest.raises(DoubleUseError):
        file.root
    with pytest.raises(LeakError, match="MappedFile"), run_rio():
        tree = ENTRY.open(tmp_path / "tree").root
    with pytest.raises(BorrowError):
        tree.unpack()
    with pytest.raises(OSError, match="not a regular file"):
        ENTRY.open(tmp_path)
    with pytest.raises(FileNotFoundError):
        ENTRY.open(tmp_path / "missing")


def test_a_class_that_adjusts_its_fields_does_so_once():
    @dataclass(frozen=True)
    class Scaled:
        size: int
        factor: dataclasses.InitVar[int] = 2

        def __post_init__(self, factor):
            object.__setattr__(self, "size", self.size * factor)

    class Shifted(Pair):
        def __new__(cls, first, second):
            return super().__new__(cls, first + 1, second)

    for value in (Scaled(3), Shifted(1, 1)):
        schema = Schema(type(value))
        again = schema.read(schema.pack(value)).unpack()
        assert (type(again), again) == (type(value), value)


def test_text_that_is_not_unicode_is_refused_with_its_place():
    with pytest.raises(UnicodeEncodeError, match="item 1 of a list.*bytes"):
        Schema(list[str]).pack(["a", "\udce9"])


def test_other_spellings_and_local_types():
    @dataclass(frozen=True, slots=True, kw_only=True)
    class Link:
        value: Annotated[NewType("Metres", int), "above sea level"]
        rest: "Chain"

    Chain = TypeAliasType("Chain", Optional[Link])  # noqa: UP045
    with pytest.raises(TypeError, match=r"'Chain'.*names=locals\(\)"):
        Schema(Chain)
    schema = Schema(Chain, names=locals())
    assert schema.description == "Link|None\nLink(value:int,rest:Link|None)"
    for chain in (None, Link(value=1, rest=Link(value=2, rest=None))):
        assert schema.read(schema.pack(chain)).unpack() == chain


@pytest.mark.parametrize(
    ("declared", "words"),
    [
        (dict[str, int], "the root is dict"),
        (list, "cannot be packed"),
        (list["Leaf"], "only through a field"),
        (list[int] | list[str], "two list types"),
        (make_dataclass("Odd", [("when", complex)]), "field `when` of Odd is"),
        (make_dataclass("Loop", [("again", "Loop")]), "Loop has no finite value"),
        (make_dataclass("Leaf", []) | Leaf, "two types are called Leaf"),
        (make_dataclass("Late", [("x", int, dataclasses.field(init=False))]), "init=False"),
        (make_dataclass("Scaled", [("by", dataclasses.InitVar[int])]), "never unpacked.*'by'"),
        (make_dataclass("Bare", [("x", int)], init=False, bases=(Fraction,)), "never unpacked"),
    ],
)
def test_a_type_that_cannot_be_packed_is_refused(declared, words):
    with pytest.raises(TypeError, match=words):
        Schema(declared)
