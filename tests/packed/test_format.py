"""The bytes: they stay as documented, and no input can do worse than raise FormatError."""

import contextlib
import hashlib
import random
import struct
import tracemalloc
from pathlib import Path
from zlib import crc32

import pytest

from linpy.packed import FormatError, Schema
from tests.packed.trees import ENTRY, SAMPLE, TREE, Leaf, Node, random_entry

FIXTURE = Path(__file__).with_name("version1.packed")


def envelope(schema, body, version=1):
    """The manual's description of a file, written out again with none of linpy's code."""
    fingerprint = hashlib.sha256(schema.description.encode()).digest()[:16]
    header = b"\x89linpy\r\n" + struct.pack("<I", version) + fingerprint + u64(len(body))
    sums = [struct.pack("<I", crc32(body[at : at + 4096])) for at in range(0, len(body), 4096)]
    return header + struct.pack("<I", crc32(header)) + body + b"".join(sums)


def u64(*numbers):
    return struct.pack(f"<{len(numbers)}Q", *numbers)


def body_of(data):
    return data[40 : 40 + int.from_bytes(data[28:36], "little")]


def test_the_file_of_version_1_opens_and_is_still_what_we_write():
    with ENTRY.open(FIXTURE) as file:
        assert file.root.unpack() == SAMPLE
    assert ENTRY.pack(SAMPLE) == FIXTURE.read_bytes()


def test_the_description_is_canonical():
    expected = "Leaf|Node\nLeaf(value:int)\nNode(left:Leaf|Node,right:Leaf|Node)"
    assert TREE.description == Schema(Node | Leaf).description == expected


@pytest.mark.parametrize(
    ("declared", "value", "body"),
    [
        (None, None, b""),
        (int, -2, b"\xfe" + b"\xff" * 7),
        (float, 1.0, bytes(6) + b"\xf0\x3f"),
        (bool, True, b"\1"),
        (str, "\u00e9", b"\xc3\xa9"),
        (str | None, "a", b"\1a"),
        (list[int], [1, 2], u64(1, 2)),
        (list[str], ["ab", "c"], b"abc" + u64(2, 3, 2)),
        (list[None], [None], u64(0, 1)),
        (list[bytes], [], u64(0)),
        (Leaf | Node, Node(Leaf(5), Leaf(6)), b"\1" + u64(9) + b"\0" + u64(5) + b"\0" + u64(6)),
    ],
)
def test_the_bytes_are_as_documented(declared, value, body):
    schema = Schema(declared)
    assert schema.pack(value) == envelope(schema, body)
    assert schema.read(envelope(schema, body)).unpack() == value


GOOD = TREE.pack(Node(Leaf(10), Leaf(2)))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "truncated: 0 bytes"),
        (b'{"left": 1}', "not a packed tree"),
        (GOOD[:-1], "truncated: it has 70 bytes, and should have 71"),
        (GOOD + b"\n", "goes on after its end"),
        (GOOD.replace(b"\r\n", b"\n"), "copy it as binary"),
        (GOOD.replace(b"\n", b"\r\n"), "copy it as binary"),
        (b"\xef\xbb\xbf" + GOOD, "copy it as binary"),
        (envelope(TREE, body_of(GOOD), version=2), "format version 2.*later release"),
        (Schema(Leaf).pack(Leaf(1)), "written for another type"),
    ],
    ids=range(9),
)
def test_a_bad_envelope_names_its_cause(data, words, tmp_path):
    with pytest.raises(FormatError, match=f"the data .*{words}"):
        TREE.read(data)
    (tmp_path / "bad").write_bytes(data)
    with pytest.raises(FormatError, match=f"bad .*{words}"):
        TREE.open(tmp_path / "bad")


@pytest.mark.parametrize(
    ("declared", "body", "words"),
    [
        (Leaf | Node, b"", "tag of a Leaf.Node is missing"),
        (Leaf | Node, b"\2", "no alternative 2"),
        (Leaf | Node, b"\0" + bytes(9), "int takes 8 bytes, not 9"),
        (Leaf | Node, b"\1" + u64(2**64 - 1), "`left` overruns"),
        (Leaf | Node, b"\1\0", "`left` overruns"),
        (bool, b"\2", "0 or 1"),
        (str, b"\xff", "not UTF-8"),
        (list[int], bytes(9), "do not fill"),
        (list[None], u64(2**60), "do not fill"),
        (list[str], b"ab" + u64(0), "do not fill"),
        (list[str], b"abc" + u64(3, 0, 3, 3), "item 1 lies outside"),
    ],
)
def test_a_bad_body_with_good_checksums_names_its_cause(declared, body, words):
    schema = Schema(declared)
    with pytest.raises(FormatError, match=f"corrupt at byte .*{words}"):
        schema.read(envelope(schema, body)).unpack()


def test_every_truncation_and_every_flipped_bit_is_caught():
    for at in range(len(GOOD)):
        flips = [GOOD[:at] + bytes([GOOD[at] ^ 1 << bit]) + GOOD[at + 1 :] for bit in range(8)]
        for data in (GOOD[:at], *flips):
            with pytest.raises(FormatError):
                TREE.read(data).unpack()


def test_only_the_pages_that_are_read_are_checked():
    schema = Schema(list[int])
    data = bytearray(schema.pack(list(range(2000))))
    data[40 + 5000] ^= 1
    numbers = schema.read(data)
    assert (numbers[0], numbers[-1]) == (0, 1999)
    with pytest.raises(FormatError, match="at byte 4136.*checksum"):
        numbers[600]


@pytest.mark.parametrize("seed", range(3))
def test_mutated_bodies_are_refused_or_are_another_value_exactly(seed):
    rng, refused = random.Random(seed), 0
    for _ in range(30):
        original = body_of(ENTRY.pack(random_entry(rng)))
        for _ in range(20):
            body, at = bytearray(original), rng.randrange(len(original))
            length = u64(rng.choice([0, 1, len(body), 2**32, 2**64 - 1]))
            body[at : at + rng.choice([0, 1, 8])] = rng.choice([b"", rng.randbytes(1), length])
            data = envelope(ENTRY, bytes(body))
            try:
                value = ENTRY.read(data).unpack()
            except FormatError:
                refused += 1
            else:  # each byte was read once, so the work was bounded by the input
                assert ENTRY.pack(value) == data
    assert 200 < refused < 600


def test_a_huge_claimed_size_allocates_nothing():
    schema = Schema(list[list[None]])
    header = envelope(schema, b"")[:28] + u64(2**62)
    inputs = [envelope(schema, u64(2**40, 8, 1)), header + struct.pack("<I", crc32(header))]
    tracemalloc.start()
    with contextlib.ExitStack() as stack:
        stack.callback(tracemalloc.stop)
        for data in inputs:
            with pytest.raises(FormatError):
                schema.read(data).unpack()
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
