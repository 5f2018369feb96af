from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from linpy import Borrow, Linear, consume, linear, own

from common import Job, Order, Thing, eat, make, peek, plain, step


@linear
def eat_all(things: Linear[list[Thing]]) -> None:
    for each in things:
        eat(each)


@linear
def share(anything: object) -> None:
    pass


@linear
def read_then_consumed(things: Linear[list[Thing]]) -> list[str]:
    names = [peek(each) for each in things]
    for each in reversed(things):
        eat(each)
    return names + [""] * len(things)


@linear
def read_after_consumed(things: Linear[list[Thing]]) -> list[str]:
    for _, each in enumerate(things):
        eat(each)
    return [peek(each) for each in things]  # E: double-use


@linear
def returned_after_consumed(things: Linear[list[Thing]]) -> list[Thing]:
    for each in things:
        eat(each)
    return things  # E: double-use


@linear
def only_counted(things: Linear[list[Thing]]) -> int:  # E: leak
    return len(things)


@linear
def plain_data_unread(numbers: Linear[list[int]]) -> int:  # E: leak
    return 0


@linear
def plain_data_twice(numbers: Linear[list[int]]) -> tuple[list[int], list[int]]:
    return numbers, numbers  # E: double-use


@linear
def only_the_first(things: Linear[list[Thing]]) -> None:  # E: leak
    eat(things[0])


@linear
def both_by_index(things: Linear[list[Thing]]) -> None:
    eat(things[0])
    eat(things[1])


@linear
def first_twice(things: Linear[list[Thing]]) -> None:
    eat(things[0])
    eat(things[0])  # E: double-use
    eat(things[1])


@linear
def first_and_then_all(things: Linear[list[Thing]]) -> None:
    eat(things[0])
    for each in things:  # E: double-use
        eat(each)


@linear
def first_and_then_the_rest(things: Linear[list[Thing]]) -> None:
    eat(things[0])
    for each in things[1:]:
        eat(each)


@linear
def items_change_places(things: Linear[list[Thing]]) -> str:
    things[0], things[1] = things[1], things[0]
    name = peek(things[0])
    eat_all(things)
    return name


@linear
def item_renewed(things: Linear[list[Thing]]) -> list[Thing]:
    for index, each in enumerate(things):
        things[index] = step(each)
    things[0] = step(things[0])
    return things


@linear
def item_overwritten(things: Linear[list[Thing]]) -> list[Thing]:
    things[0] = make()  # E: overwrite
    return things


@linear
def item_copied_over_another(things: Linear[list[Thing]]) -> list[Thing]:
    things[0] = things[1]  # E: overwrite
    return things


@linear
def cleared(things: Linear[list[Thing]]) -> None:
    things.clear()  # E: overwrite


@linear
def cleared_afterwards(things: Linear[list[Thing]]) -> list[Thing]:
    for each in things:
        eat(each)
    things.clear()
    return things


@linear
def by_key(table: Linear[dict[str, Thing]]) -> None:
    for key in table:
        eat(table[key])


@linear
def only_read_by_key(table: Linear[dict[str, Thing]]) -> None:  # E: leak
    for key in sorted(table):
        peek(table[key])


@linear
def by_entry(table: Linear[dict[str, Thing]]) -> list[str]:
    for _, each in table.items():
        eat(each)
    return list(table)


@linear
def by_range(things: Linear[list[Thing]]) -> None:
    for index in range(len(things)):
        eat(things[index])


@linear
def popped_once(things: Linear[list[Thing]]) -> Thing:  # E: leak
    return things.pop()


@linear
def popped_until_empty(things: Linear[list[Thing]], c: bool) -> None:  # E: leak
    while len(things) > 0:
        eat(things.pop())
        if c:
            return


@linear
def partitioned(things: Linear[list[Thing]], c: bool) -> None:
    for each in things:
        if c:
            eat(each)
    for each in things:
        if not c:
            eat(each)


@linear
def found_first(things: Linear[list[Thing]]) -> Thing:  # E: leak
    for each in things:
        return each
    return make()


@linear
def head_and_tail(things: Linear[list[Thing]]) -> None:
    match things:
        case [head, *tail]:
            eat(head)
            eat_all(tail)
        case _:
            pass


@linear
def tail_dropped(things: Linear[list[Thing]]) -> Thing:
    head, *tail = things  # E: leak "tail"
    return head


@linear
def unpacked_and_returned(things: Linear[list[Thing]]) -> list[Thing]:
    a, b = things
    print(peek(a) == peek(b))
    return things


@linear
def sequence_dropped(things: Linear[Sequence[Thing]]) -> list[str]:  # E: leak
    return [peek(each) for each in things]


@linear
def item_of_a_loan(things: Borrow[list[Thing]]) -> None:
    eat(things[0])  # E: borrow


@linear
def static_item_of_a_loan_returned(things: Borrow[list[Thing]]) -> Thing:
    return things[0]  # E: borrow


@linear
def items_of_a_loan(table: Borrow[dict[str, Thing]]) -> None:
    for each in table.values():
        eat(each)  # E: borrow


@linear
def popped_from_a_loan(things: Borrow[list[Thing]]) -> Thing:
    return things.pop()  # E: borrow


@linear
def loan_only_read(things: Borrow[list[Thing]], numbers: Borrow[list[int]]) -> int:
    for each in things:
        plain(each)
    return things[0].size() + numbers[0] * numbers[0]


@linear
def literal_moved_twice(x: Linear[Thing], y: Linear[Thing]) -> None:
    things = [x, y]
    eat_all(things)
    eat_all(things)  # E: double-use


@linear
def literal_dropped(x: Linear[Thing]) -> int:  # E: leak
    things = [x]
    return len(things)


@linear
def literal_and_name(x: Linear[Thing]) -> list[Thing]:
    table = {"x": x}
    eat(x)
    return [table["x"]]  # E: double-use


@linear
def literal_repeated(x: Linear[Thing]) -> list[Thing]:
    return [x] * 2  # E: double-use


@linear
def literal_shared(x: Linear[Thing]) -> None:
    share((x, 7))  # E: unrestricted


@linear
def literal_of_a_loan_shared(x: Borrow[Thing]) -> None:
    share([x, 7])


@linear
def grown_under_two_names(x: Linear[Thing], y: Linear[Thing], c: bool) -> None:
    things = [x]
    same = things
    if c:
        same.append(y)
    else:
        eat(y)
    for each in things:
        eat(each)


def grown_in_a_loop(names: list[str]) -> None:
    things = []
    for _ in names:
        things.append(make())
    print(len(things))
    for each in things:
        eat(each)


def grown_and_dropped(names: list[str]) -> int:
    things: deque[Thing] = deque()
    for _ in names:
        things.append(make())  # E: leak
    return len(things)


def comprehension_dropped(names: list[str]) -> list[str]:
    table = {name: make() for name in names}  # E: leak
    return [peek(each) for each in table.values()]


def comprehension_consumed_twice(names: list[str]) -> None:
    things = [make() for _ in names]
    eat_all(things)
    for each in things:
        eat(each)  # E: double-use


@linear
def work_list(x: Linear[Thing], y: Linear[Thing]) -> None:
    pending = [x, y]
    pending.append(step(pending.pop()))
    while pending:
        eat(pending.pop())


@linear
def emptied_elsewhere(x: Linear[Thing]) -> None:
    def drain(things: list[Thing]) -> None:
        while things:
            eat(things.pop())

    things = [x]
    drain(things)
    eat_all(things)


def filled_after_owning() -> None:
    things: list[Thing] = own([])  # E: leak
    things.append(make())


@linear
@dataclass
class Trip:
    outward: Linear[Thing]
    homeward: Linear[Thing]


@linear
def field_stored_twice() -> Trip:
    trip = Trip(make(), make())
    eat(trip.outward)
    trip.outward = trip.homeward
    return trip  # E: double-use


def fields_change_places() -> Trip:
    trip = Trip(make(), make())
    trip.outward, trip.homeward = trip.homeward, trip.outward
    return trip


@linear
def field_exchanged(job: Linear[Job], x: Linear[Thing], c: bool) -> Job:
    if c:
        old, job.source = job.source, x
        eat(old)
    else:
        eat(x)
    return job


@linear
def old_field_dropped(job: Linear[Job], x: Linear[Thing]) -> Job:  # E: leak "old"
    old = job.source
    job.source = x
    peek(old)
    return job


@linear
def stored_field_dropped(job: Linear[Job], x: Linear[Thing]) -> None:  # E: branch
    eat(job.source)
    eat(job.target)
    job.source = x


@linear
def stored_and_consumed(job: Linear[Job], x: Linear[Thing]) -> Job:
    eat(job.source)
    job.source = x
    eat(x)
    return job  # E: double-use


@linear
def field_of_a_plain_record(x: Linear[Thing], y: Linear[Thing]) -> None:  # E: leak "y"
    job = Job("two", x, y)
    eat(job.source)


def field_of_a_result() -> None:
    consume(Trip(make(), make()).outward)  # E: leak Field "homeward"


@linear
def copied_twice(things: Linear[list[Thing]]) -> list[Thing]:
    return [*things, *things]  # E: double-use


@linear
def joined(things: Linear[list[Thing]], x: Linear[Thing]) -> list[Thing]:
    return sorted(things, key=peek) + [x]  # noqa: RUF005


@linear
def head_dropped(things: Linear[list[Thing]]) -> list[Thing]:  # E: leak
    return things[1:]


@linear
def tail_before_head(things: Linear[list[Thing]]) -> None:
    eat_all(things[1:])
    eat(things[0])


@linear
def gathered_and_dropped(things: Linear[list[Thing]]) -> None:  # E: leak
    gathered = []
    for each in things:
        gathered.append(each)


@linear
def gathered_and_consumed(things: Linear[list[Thing]]) -> None:
    gathered = []
    for each in things:
        gathered.append(each)
    eat_all(gathered)


@linear
def each_paired_with_itself(things: Linear[list[Thing]]) -> list[tuple[Thing, Thing]]:
    return [(each, each) for each in things]  # E: double-use


@linear
def key_given_again(x: Linear[Thing], y: Linear[Thing]) -> dict[str, Thing]:  # E: leak "x"
    table = {"key": x}
    table["key"] = y
    return table


def flattened() -> None:
    rows = own([[Thing(), Thing()], [Thing()]])
    eat_all([each for row in rows for each in row])


@linear
def removed_once_consumed(things: Linear[list[Thing]]) -> None:
    for each in list(things):
        eat(each)
        things.remove(each)


@linear
def deleted_once_consumed(table: Linear[dict[str, Thing]]) -> None:
    for key in list(table):
        eat(table[key])
        del table[key]


@linear
def calls_that_mypy_rewrites(x: Linear[Thing], n: Linear[int]) -> tuple[dict[str, Thing], int]:
    return dict(key=x), divmod(n, 2)[0]  # noqa: C408


@linear
def read_in_a_loop_that_runs(numbers: Linear[list[int]]) -> int:
    pending, total = [0], 0
    while pending:
        total += numbers[pending.pop()]
    return total


@linear
def all_but_one(things: Linear[list[Thing]]) -> Thing:
    first = things[0]
    for each in things:
        if each is not first:
            eat(each)
    return first


def each_ending_may_fail(c: bool) -> None:
    for order in own([Order(), Order()]):
        try:
            order.pay(c)
        except OSError:
            order.cancel()
