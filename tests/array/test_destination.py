import threading

import pytest

from linpy import DoubleUseError, LeakError, MultiplicityError, consume, handoff, move, own
from linpy.array import Destination, with_destination


def test_cells_are_written_in_any_order():
    assert with_destination(2, lambda d: d.set(-1, "b").set(0, "a").finish()) == ("a", "b")
    assert with_destination(0, lambda d: d.finish()) == ()


def test_parts_write_to_one_result():
    def write(d):
        left, right = d.split(2)
        right.set(1, 9).fill(0)
        assert repr(left) == "<Destination: 0 of 2 cells written>"
        left.fill_from(iter([1, 2]))

    done = with_destination(5, write, "h")
    assert (done, done.typecode) == ((1, 2, 0, 9, 0), "h")


def test_refusals_leave_the_destination_usable():
    def write(d):
        d, token = d.set(0, 1), own(2)
        for error, text, call in [
            (DoubleUseError, "cell 0 .* a second time", lambda: d.set(-3, 2)),
            (LeakError, "cell 1 .* never written, nor were 1 more", d.finish),
            (IndexError, "out of range", lambda: d.set(3, 2)),
            (TypeError, "typecode", lambda: d.fill("x")),
            (TypeError, "iterable", lambda: d.fill_from(3)),
            (TypeError, "subscriptable", lambda: d[0]),
            (MultiplicityError, "unrestricted", lambda: d.set(1, token)),
            (MultiplicityError, "finish", lambda: consume(d)),
        ]:
            with pytest.raises(error, match=text):
                call()
        d.fill(move(token))

    assert with_destination(3, write, "i") == (1, 2, 2)


def test_a_forgotten_part_is_a_leak():
    with pytest.raises(LeakError, match="Destination"):
        with_destination(2, lambda d: d.split(1)[0].fill(0))


@pytest.mark.parametrize(("items", "text"), [([1], "too few"), ([1, 2, 3], "too many")])
def test_fill_from_takes_one_item_for_each_cell(items, text):
    with pytest.raises(ValueError, match=text):
        with_destination(2, lambda d: d.fill_from(items))


def test_a_swallowed_failure_gives_no_half_written_result():
    def write(d):
        with pytest.raises(ValueError):
            d.fill_from([1])

    with pytest.raises(LeakError, match="cell 1 of the result"):
        with_destination(2, write)


def test_a_part_may_go_to_a_thread_but_must_be_done_in_time():
    def write(d):
        left, right = d.split(1)
        thread = threading.Thread(target=handoff(right).fill, args=(2,))
        thread.start()
        left.fill(1)
        thread.join()

    assert with_destination(2, write) == (1, 2)
    late = []
    with pytest.raises(LeakError, match="never written"):
        with_destination(1, lambda d: late.append(handoff(d)))
    late[0].fill(0)


def test_there_is_one_way_to_get_a_destination():
    with pytest.raises(TypeError, match="with_destination"):
        Destination(3)
