import random

import pytest

from examples.quicksort import main, quicksort
from linpy import Array

SHUFFLED = random.Random(1).choices(range(200), k=400)


@pytest.mark.parametrize("items", [[], [1], SHUFFLED, sorted(SHUFFLED), [7] * 2000])
def test_it_sorts(items):
    assert quicksort(Array(items)).to_list() == sorted(items)


def test_it_sorts_in_the_buffer_that_it_was_given():
    a = Array(SHUFFLED, "d")
    with a.unsafe_buffer() as view:
        quicksort(a).freeze()
        assert list(view) == sorted(SHUFFLED)


def test_the_command(capsys):
    assert (main(["3", "-1.5", "2"]), main(["three"])) == (0, 2)
    out, err = capsys.readouterr()
    assert out == "before: 3 -1.5 2\nafter:  -1.5 2 3\n"
    assert "'three'" in err
