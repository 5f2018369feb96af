"""How many stages a stream may have."""

import pytest

from linpy.stream import Stream


def test_maps_and_chains_in_a_loop_are_shallow():
    stream = Stream.from_iterable([0])
    for _ in range(2000):
        stream = stream.chain(Stream.from_iterable([0]))
    assert len(stream.to_list()) == 2001
    stream = Stream.from_iterable([0])
    for _ in range(2000):
        stream = stream.map(lambda n: n + 1)
    assert stream.to_list() == [2000]


@pytest.mark.parametrize(
    "deepen", [lambda stream: stream.drop(0), lambda stream: stream.take(9), Stream.interleave]
)
def test_one_stage_too_many_is_refused_and_the_rest_still_runs(deepen):
    stream = Stream.from_iterable("ab")
    with pytest.raises(ValueError, match="more than 400 stages deep"):
        for _ in range(401):
            stream = deepen(stream)
    assert stream.to_list() == ["a", "b"]
